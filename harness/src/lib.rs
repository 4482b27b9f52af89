//! Settings, fault schedules, profiles, capture and the event log.
