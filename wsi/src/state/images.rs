//! Who holds each image, and which is handed out next.

use std::collections::VecDeque;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Free,
    Application,
    /// Presented, and being rendered, waiting for its vblank or being copied to the window.
    Queue,
    /// A compositor reads it in place until it says otherwise.
    Screen,
}

pub struct Images {
    owners: Vec<Owner>,
    /// The images that the application does not hold, in the order in which it gave them back.
    order: VecDeque<usize>,
}

impl Images {
    pub fn new(count: usize) -> Self {
        Self { owners: vec![Owner::Free; count], order: (0..count).collect() }
    }

    pub fn owner(&self, image: usize) -> Option<Owner> {
        self.owners.get(image).copied()
    }

    pub fn acquired_count(&self) -> usize {
        self.owners.len() - self.order.len()
    }

    pub fn any_on_screen(&self) -> bool {
        self.owners.contains(&Owner::Screen)
    }

    /// Hands out the image that was given back first, or the one that `shuffle` picks.
    ///
    /// A queued image is waited for even if another is free, so that the order does not depend on timing. Only
    /// those on screen are passed over: they may stay there until the application presents another.
    pub fn acquire(&mut self, shuffle: Option<usize>) -> Option<usize> {
        let mut places = (0..self.order.len()).filter(|&place| self.owners[self.order[place]] != Owner::Screen);
        let place = places.nth(shuffle.unwrap_or(0).checked_rem(places.clone().count())?);
        let image = self.order.remove(place.filter(|&place| self.owners[self.order[place]] == Owner::Free)?)?;
        self.owners[image] = Owner::Application;
        Some(image)
    }

    /// Moves an image that `from` holds. Any other is left alone.
    pub fn pass(&mut self, image: usize, from: Owner, to: Owner) {
        if self.owner(image) == Some(from) {
            self.owners[image] = to;
            if from == Owner::Application {
                self.order.push_back(image);
            }
        }
    }
}
