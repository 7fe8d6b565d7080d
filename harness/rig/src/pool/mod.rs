//! Rigs in a labgrid pool. labgrid only books them; the run itself goes over plain ssh.

mod booking;
mod holder;
mod labgrid;
mod process;
mod ssh;

pub use self::booking::Booking;
pub use self::holder::is_dead_job;
pub use self::labgrid::{Labgrid, Login, Place, Tags};
pub use self::ssh::run_on;
