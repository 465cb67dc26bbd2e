//! A simulator of PD and TiKV, for tests.
