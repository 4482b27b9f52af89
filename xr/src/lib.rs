//! An OpenXR runtime that needs no headset and no service.
