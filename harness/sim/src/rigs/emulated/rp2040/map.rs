//! The addresses of the RP2040's memories and peripherals.

pub use lcdrig_rig::hardware::boot::FLASH;

pub const FLASH_END: u32 = 0x1100_0000;
pub const SRAM: u32 = 0x2000_0000;
pub const SRAM_END: u32 = 0x2004_2000;
pub const SYSINFO: u32 = 0x4000_0000;
pub const IO_BANK: u32 = 0x4001_4000;
pub const UART: u32 = 0x4003_4000;
pub const UART_FLAGS: u32 = UART + 0x18;
pub const TIMER_LOW: u32 = 0x4005_4028;
pub const WATCHDOG_CTRL: u32 = 0x4005_8000;
pub const WATCHDOG_LOAD: u32 = 0x4005_8004;
pub const DMA: u32 = 0x5000_0000;
pub const PIO: [u32; 2] = [0x5020_0000, 0x5030_0000];
pub const PIO_IRQ_FORCE: u32 = 0x34;
pub const SIO: u32 = 0xD000_0000;
pub const SIO_GPIO_IN: u32 = SIO + 4;
pub const SYSTICK_CONTROL: u32 = 0xE000_E010;
pub const SYSTICK_RELOAD: u32 = 0xE000_E014;
pub const SYSTICK_VALUE: u32 = 0xE000_E018;
/// The address bits that pick a register within a peripheral, with its atomic aliases.
pub const WITHIN_PERIPHERAL: u32 = 0x3FFF;
