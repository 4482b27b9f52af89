//! Tests through the real loader and real display servers, the CTS runner, benchmarks.
