//! What only a model and a rig together can show.

mod firmware;
mod link;
mod models;
mod sampling;
