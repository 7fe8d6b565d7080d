//! The inspection station's pages: a front end over the same jobs and store as `lcdrig inspect`.
//!
//! A page holds no state of its own. What is done comes from the store, and what is under way from
//! [`live`], so a reload or a second tab shows the same and changes nothing.

mod app;
mod exchange;
mod guard;
mod handlers;
mod live;
mod pages;
mod refusal;
mod server;

pub use self::app::Settings;
pub use self::guard::Access;
pub use self::server::serve;
