//! One value over time.

use super::Moment;

/// Keys in order of time, the first of them at moment 0.
pub struct Track(Vec<(Moment, f64)>);

impl Track {
    pub fn starting_at(value: f64) -> Self {
        Self(vec![(Moment(0), value)])
    }

    /// Adds a key, if there is a value. Of two keys at one moment the later holds from then on, which makes a jump.
    pub fn push(&mut self, moment: Moment, value: Option<f64>) {
        self.0.extend(value.map(|value| (moment, value)));
    }

    /// The keys from the last that `moment` has reached. Times before the script's start count as its start.
    fn keys_from(&self, moment: Moment) -> &[(Moment, f64)] {
        &self.0[self.0.partition_point(|key| key.0 <= moment.max(Moment(0))) - 1..]
    }

    pub fn held(&self, moment: Moment) -> f64 {
        self.keys_from(moment)[0].1
    }

    pub fn interpolated(&self, moment: Moment) -> f64 {
        match *self.keys_from(moment) {
            [(start, from), (end, to), ..] if moment > start => {
                from + (to - from) * ((moment.0 - start.0) as f64 / (end.0 - start.0) as f64)
            }
            _ => self.held(moment),
        }
    }
}
