// What Raspberry Pi OS and the rig have, and Debian's kernel in QEMU lacks: /dev/gpiomem, and an INA226 on I2C bus 1.
#include <linux/fs.h>
#include <linux/i2c.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>

#define GPIO_REGISTERS 0x3f200000
#define INA226_ADDRESS 0x40

// The test sets and reads these under /sys/module/parts/parameters.
static ushort configuration, shunt, bus;
module_param(configuration, ushort, 0644);
module_param(shunt, ushort, 0644);
module_param(bus, ushort, 0644);

static int map_gpio(struct file *file, struct vm_area_struct *area)
{
	return remap_pfn_range(area, area->vm_start, GPIO_REGISTERS >> PAGE_SHIFT, PAGE_SIZE,
			       pgprot_device(area->vm_page_prot));
}

static const struct file_operations gpio_operations = { .owner = THIS_MODULE, .mmap = map_gpio };
static struct miscdevice gpiomem = { .minor = MISC_DYNAMIC_MINOR, .name = "gpiomem", .fops = &gpio_operations };

static u16 ina226_register(u8 pointer)
{
	switch (pointer) {
	case 0x00: return configuration;
	case 0x01: return shunt;
	case 0x02: return bus;
	case 0xfe: return 0x5449;
	case 0xff: return 0x2260;
	default: return 0;
	}
}

// A write sets the register pointer. Words travel high byte first.
static int transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	static u8 pointer;
	struct i2c_msg *message;

	for (message = messages; message < messages + count; message++) {
		if (message->addr != INA226_ADDRESS || message->len == 0)
			return -ENXIO;
		if (message->flags & I2C_M_RD) {
			message->buf[0] = ina226_register(pointer) >> 8;
			if (message->len > 1)
				message->buf[1] = ina226_register(pointer);
		} else {
			pointer = message->buf[0];
			if (pointer == 0 && message->len == 3)
				configuration = message->buf[1] << 8 | message->buf[2];
		}
	}
	return count;
}

static u32 functions(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C;
}

static const struct i2c_algorithm algorithm = { .master_xfer = transfer, .functionality = functions };
static struct i2c_adapter adapter = { .owner = THIS_MODULE, .algo = &algorithm, .nr = 1, .name = "rig" };

static int __init add_parts(void)
{
	return misc_register(&gpiomem) ?: i2c_add_numbered_adapter(&adapter);
}

module_init(add_parts);
MODULE_LICENSE("Dual MIT/GPL");
