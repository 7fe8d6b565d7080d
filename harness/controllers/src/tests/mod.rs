//! What only a model and a rig together can show.

mod firmware;
mod models;
mod sampling;
