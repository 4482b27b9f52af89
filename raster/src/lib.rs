//! The renderer: formats, copies, draws and compute dispatch on a worker pool.
