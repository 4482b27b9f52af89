//! The builder's control flow and variables.

use super::{Builder, Int, Kind, Label, Local, Value, Var};

impl Builder {
    /// Opens a block. A break to its label goes to its end.
    pub fn begin(&self) -> Label {
        self.open(Kind::Begin)
    }

    /// Opens a loop, which repeats until every lane has left by a break to a block around it. Nothing breaks to a
    /// loop's own label: for `continue`, put a block inside it.
    pub fn begin_loop(&self) -> Label {
        let label = self.open(Kind::Loop);
        self.loops.borrow_mut().push(label);
        label
    }

    /// How many loops are open.
    pub fn loop_depth(&self) -> usize {
        self.loops.borrow().len()
    }

    /// Closes the innermost block or loop, which must be `label`.
    pub fn end(&self, label: Label) {
        assert_eq!(self.open.borrow_mut().pop(), Some(label), "blocks must nest");
        self.loops.borrow_mut().pop_if(|open| *open == label);
        self.emit(Kind::End(label), &[]);
    }

    /// Builds `body`. If that fails half way, the blocks that it left open are ended, so that those around them can be.
    pub(crate) fn attempt<T, E>(&self, body: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        let depth = self.open.borrow().len();
        body().inspect_err(|_| {
            let abandoned = self.open.borrow()[depth..].to_vec();
            abandoned.into_iter().rev().for_each(|label| self.end(label));
        })
    }

    /// Lanes in which `condition` holds leave the open block `label`.
    pub fn break_if(&self, condition: Value, label: Label) {
        self.emit(Kind::Break { label, hint: false }, &[condition]);
    }

    /// Every active lane leaves the open block `label`. Code up to the next end is allowed, and never runs.
    pub fn break_to(&self, label: Label) {
        self.break_if(self.boolean(true), label);
    }

    /// A break that only saves work and guards nothing: loads after it may still move out of the loop around it.
    pub fn skip_if(&self, condition: Value, label: Label) {
        self.emit(Kind::Break { label, hint: true }, &[condition]);
    }

    /// All lanes may skip to the end of `label` if `condition` holds in none. The result must not depend on whether
    /// they do.
    pub fn skip_if_none(&self, condition: Value, label: Label) {
        self.skip_if(self.not(self.any(condition)), label);
    }

    /// Builds `body` inside a block.
    pub fn block<T>(&self, body: impl FnOnce(Label) -> T) -> T {
        let label = self.begin();
        let result = body(label);
        self.end(label);
        result
    }

    /// Repeats `body`, which gets the label that ends the repetition.
    pub fn repeat<T>(&self, body: impl FnOnce(Label) -> T) -> T {
        self.block(|exit| {
            let label = self.begin_loop();
            let result = body(exit);
            self.end(label);
            result
        })
    }

    /// Runs `body` for 0, `step`, ... while that is below `end`, and at least once.
    pub fn count_to(&self, end: impl Int, step: impl Int, body: impl FnOnce(Value)) {
        let counter = self.var(0);
        self.repeat(|exit| {
            let index = self.get(counter);
            body(index);
            let next = self.iadd(index, step);
            self.set(counter, next);
            self.break_if(self.ule(end, next), exit);
        });
    }

    /// Runs `body` in the lanes where `condition` holds. In the others, the values that it returns are unspecified.
    pub fn when<T>(&self, condition: Value, body: impl FnOnce() -> T) -> T {
        self.block(|skip| {
            self.break_if(self.not(condition), skip);
            body()
        })
    }

    /// Each lane gets the results of one of the two branches.
    pub fn choose<const N: usize>(
        &self,
        condition: Value,
        yes: impl FnOnce() -> [Value; N],
        no: impl FnOnce() -> [Value; N],
    ) -> [Value; N] {
        let results = [(); N].map(|()| self.var(0));
        let finish = |values: [Value; N]| results.iter().zip(values).for_each(|(&var, value)| self.set(var, value));
        self.block(|done| {
            self.when(condition, || {
                finish(yes());
                self.break_to(done);
            });
            finish(no());
        });
        results.map(|var| self.get(var))
    }

    /// Runs `body` once for each different set of `keys`, in the lanes that have it. `body` gets the keys as uniform
    /// values that interleaved subgroups share, and each lane keeps the values that `body` returned for it.
    pub fn for_each_distinct<const N: usize, T>(&self, keys: [Value; N], body: impl FnOnce([Value; N]) -> T) -> T {
        if keys.iter().all(|&key| self.constant(key).is_some()) {
            return body(keys);
        }
        self.repeat(|exit| {
            let first = keys.map(|key| self.across(Kind::ReadAny, &[key]));
            let same = (0..N).fold(self.boolean(true), |same, i| self.and(same, self.ieq(keys[i], first[i])));
            self.when(same, || {
                let result = body(first);
                self.break_to(exit);
                result
            })
        })
    }

    /// Pauses the routine, so that its caller can bring the rest of the workgroup to the same point.
    pub fn barrier(&self) {
        self.emit(Kind::Barrier, &[]);
    }

    /// Declares `len` words for each lane, which are zero each time control passes here. They may be used until the
    /// end of the open block.
    pub fn local(&self, len: u32) -> Local {
        let local = Local(self.function().locals.len() as u32);
        self.function_mut().locals.push(len.max(1));
        self.emit(Kind::Declare(local), &[]);
        local
    }

    /// An index past the end names the last word.
    pub fn get_at(&self, local: Local, index: impl Int) -> Value {
        self.emit(Kind::Get(local), &[index.value(self)])
    }

    /// An index past the end names the last word.
    pub fn set_at(&self, local: Local, index: impl Int, value: Value) {
        self.emit(Kind::Set(local), &[index.value(self), value]);
    }

    /// Declares a variable, which may be used until the end of the open block.
    pub fn var(&self, initial: impl Int) -> Var {
        let var = Var(self.local(1));
        self.set(var, initial.value(self));
        var
    }

    pub fn get(&self, var: Var) -> Value {
        self.get_at(var.0, 0)
    }

    pub fn set(&self, var: Var, value: Value) {
        self.set_at(var.0, 0, value);
    }

    pub(crate) fn new_label(&self) -> Label {
        let mut function = self.function_mut();
        function.labels += 1;
        Label(function.labels as u32 - 1)
    }

    fn open(&self, kind: fn(Label) -> Kind) -> Label {
        let label = self.new_label();
        self.open.borrow_mut().push(label);
        self.emit(kind(label), &[]);
        label
    }
}
