//! Actions and the simulated controllers.

use openxr_sys::{self as xr, ActionType as Kind, Handle};

use super::Run;
use super::client::{App, assert_near, name, text};

const LEFT: &str = "/user/hand/left";
const RIGHT: &str = "/user/hand/right";
const TOUCH: &str = "oculus/touch_controller";
const SIMPLE: &str = "khr/simple_controller";

impl App {
    fn try_action_set(&self, label: &str, priority: u32) -> (xr::Result, xr::ActionSet) {
        let info = new!(ActionSetCreateInfo {
            action_set_name: name(label),
            localized_action_set_name: name(label),
            priority: priority
        });
        let mut set = xr::ActionSet::NULL;
        (call!(self, CreateActionSet(self.instance, &info, &mut set)), set)
    }

    /// An action for both hands.
    fn try_action(&self, set: xr::ActionSet, label: &str, kind: Kind) -> (xr::Result, xr::Action) {
        let hands = [LEFT, RIGHT].map(|hand| self.path(hand));
        let info = new!(ActionCreateInfo {
            action_name: name(label),
            localized_action_name: name(label),
            action_type: kind,
            count_subaction_paths: 2,
            subaction_paths: hands.as_ptr(),
        });
        let mut action = xr::Action::NULL;
        (call!(self, CreateAction(set, &info, &mut action)), action)
    }

    /// Each path is what follows `/user/hand/`.
    fn suggest(&self, profile: &str, bindings: &[(xr::Action, &str)]) -> xr::Result {
        let binding =
            |&(action, path)| xr::ActionSuggestedBinding { action, binding: self.path(&format!("/user/hand/{path}")) };
        let bindings: Vec<_> = bindings.iter().map(binding).collect();
        let info = new!(InteractionProfileSuggestedBinding {
            interaction_profile: self.path(&format!("/interaction_profiles/{profile}")),
            count_suggested_bindings: bindings.len() as u32,
            suggested_bindings: bindings.as_ptr(),
        });
        call!(self, SuggestInteractionProfileBindings(self.instance, &info))
    }

    fn attach(&self, sets: &[xr::ActionSet]) -> xr::Result {
        let info =
            new!(SessionActionSetsAttachInfo { count_action_sets: sets.len() as u32, action_sets: sets.as_ptr() });
        call!(self, AttachSessionActionSets(self.session, &info))
    }

    fn sync(&self, sets: &[xr::ActionSet]) -> xr::Result {
        let active: Vec<_> =
            sets.iter().map(|&action_set| xr::ActiveActionSet { action_set, subaction_path: xr::Path::NULL }).collect();
        let info = new!(ActionsSyncInfo {
            count_active_action_sets: active.len() as u32,
            active_action_sets: active.as_ptr()
        });
        call!(self, SyncActions(self.session, &info))
    }

    fn query(&self, action: xr::Action, hand: Option<&str>) -> xr::ActionStateGetInfo {
        new!(ActionStateGetInfo { action: action, subaction_path: hand.map_or(xr::Path::NULL, |hand| self.path(hand)) })
    }

    /// The value and whether it changed, if the action is active.
    fn float(&self, action: xr::Action, hand: Option<&str>) -> Option<(f32, bool)> {
        let mut state = new!(ActionStateFloat);
        ok!(self, GetActionStateFloat(self.session, &self.query(action, hand), &mut state));
        bool::from(state.is_active).then_some((state.current_state, state.changed_since_last_sync.into()))
    }

    fn pressed(&self, action: xr::Action, hand: &str) -> bool {
        let mut state = new!(ActionStateBoolean);
        ok!(self, GetActionStateBoolean(self.session, &self.query(action, Some(hand)), &mut state));
        state.current_state.into()
    }

    fn profile(&self) -> String {
        let (mut state, mut buffer) = (new!(InteractionProfileState), [0; 256]);
        ok!(self, GetCurrentInteractionProfile(self.session, self.path(LEFT), &mut state));
        ok!(self, PathToString(self.instance, state.interaction_profile, 256, &mut 0, buffer.as_mut_ptr()));
        text(&buffer)
    }
}

#[test]
fn actions_report_the_scripted_controllers() {
    let script = "step = [
        { frame = 2, left.trigger = 0.25, right = { trigger = 0.75, stick = [0.5, -1], position = [1, 2, 3] } },
        { frame = 3, right.tracked = false },
        { frame = 4, event = 'focus-lost' },
    ]";
    let run = Run::new();
    let finished = run
        .scripted(script, || {
            let app = App::running(None);
            let set = app.try_action_set("game", 0).1;
            let kinds = [
                Kind::FLOAT_INPUT,
                Kind::BOOLEAN_INPUT,
                Kind::VECTOR2F_INPUT,
                Kind::POSE_INPUT,
                Kind::VIBRATION_OUTPUT,
            ];
            let [pull, fire, walk, grip, buzz] =
                kinds.map(|kind| app.try_action(set, &kind.into_raw().to_string(), kind).1);
            is!(app.suggest(SIMPLE, &[(fire, "left/input/menu/click")]), SUCCESS);
            let bindings = [
                (pull, "left/input/trigger/value"),
                (pull, "right/input/trigger"),
                (fire, "left/input/trigger"),
                (fire, "right/input/trigger/value"),
                (walk, "right/input/thumbstick"),
                (grip, "right/input/grip/pose"),
                (buzz, "right/output/haptic"),
            ];
            is!(app.suggest(TOUCH, &bindings), SUCCESS);
            is!(app.attach(&[set]), SUCCESS);
            let (stage, mut hand) = (app.space(xr::ReferenceSpaceType::STAGE, xr::Posef::IDENTITY), xr::Space::NULL);
            let info = new!(ActionSpaceCreateInfo { action: grip, pose_in_action_space: xr::Posef::IDENTITY });
            ok!(app, CreateActionSpace(app.session, &info, &mut hand));
            let vibrate = || {
                let vibration =
                    new!(HapticVibration { amplitude: 0.5, duration: xr::Duration::from_nanos(20_000_000) });
                let info = new!(HapticActionInfo { action: buzz });
                call!(app, ApplyHapticFeedback(app.session, &info, (&raw const vibration).cast()))
            };

            let time = app.wait_frame().predicted_display_time;
            assert!(app.float(pull, None).is_none() && app.locate(hand, stage, time).0.location_flags.is_empty());
            is!(app.sync(&[set]), SUCCESS);
            assert_eq!(app.events(), "INTERACTION_PROFILE_CHANGED");
            assert!(app.profile().ends_with(TOUCH));

            let time = app.wait_frame().predicted_display_time;
            assert_eq!(app.float(pull, None), Some((0.0, false)), "states change only at a sync");
            is!(app.sync(&[set]), SUCCESS);
            assert_eq!(
                [Some(LEFT), Some(RIGHT), None].map(|hand| app.float(pull, hand).unwrap()),
                [(0.25, true), (0.75, true), (0.75, true)]
            );
            assert_eq!([LEFT, RIGHT].map(|hand| app.pressed(fire, hand)), [false, true]);
            let mut stick = new!(ActionStateVector2f);
            ok!(app, GetActionStateVector2f(app.session, &app.query(walk, None), &mut stick));
            assert_eq!((stick.current_state.x, stick.current_state.y, stick.last_change_time), (0.5, -1.0, time));
            assert_near(app.locate(hand, stage, time).0.pose.position, [1.0, 2.0, 3.0]);
            is!(vibrate(), SUCCESS);

            let time = app.wait_frame().predicted_display_time;
            is!(app.sync(&[set]), SUCCESS);
            assert_eq!(app.float(pull, None), Some((0.75, false)));
            assert!(app.locate(hand, stage, time).0.location_flags.is_empty());

            app.wait_frame();
            is!(app.sync(&[set]), SESSION_NOT_FOCUSED);
            assert_eq!(app.float(pull, None), None);
            is!(vibrate(), SESSION_NOT_FOCUSED);
        })
        .env("VBLANK_LOG", "info")
        .succeed();
    assert_eq!(
        finished.stderr.matches("/user/hand/right/output/haptic vibrates at amplitude 0.5 for 20 ms").count(),
        1
    );
}

#[test]
fn a_set_of_higher_priority_takes_a_source_while_it_is_active() {
    let run = Run::new();
    run.scripted("step = [{ time = 0, left.select = true }]", || {
        let app = App::running(None);
        let sets = [app.try_action_set("game", 0).1, app.try_action_set("menu", 1).1];
        let [shoot, choose] = sets.map(|set| app.try_action(set, "go", Kind::FLOAT_INPUT).1);
        is!(app.suggest(SIMPLE, &[(shoot, "left/input/select/click"), (choose, "left/input/select")]), SUCCESS);
        is!(app.attach(&sets), SUCCESS);
        is!(app.sync(&sets), SUCCESS);
        assert_eq!([shoot, choose].map(|action| app.float(action, None)), [None, Some((1.0, false))]);
        is!(app.sync(&sets[..1]), SUCCESS);
        assert_eq!([shoot, choose].map(|action| app.float(action, None)), [Some((1.0, false)), None]);
    })
    .succeed();
}

#[test]
fn mistakes_with_actions_get_their_errors() {
    let run = Run::new();
    run.isolated(|| {
        let app = App::running(None);
        let set = app.try_action_set("game", 0).1;
        is!(app.try_action_set("game", 0).0, ERROR_NAME_DUPLICATED);
        is!(app.try_action_set("", 0).0, ERROR_NAME_INVALID);
        is!(app.try_action_set("Game", 0).0, ERROR_PATH_FORMAT_INVALID);
        is!(app.try_action_set(&"a".repeat(64), 0).0, ERROR_VALIDATION_FAILURE);
        let fire = app.try_action(set, "fire", Kind::BOOLEAN_INPUT).1;
        is!(app.try_action(set, "fire", Kind::FLOAT_INPUT).0, ERROR_NAME_DUPLICATED);

        for path in
            ["left/input/a/click", "left/input/trigger/click", "left/output/trigger", "left/input/grip_surface/pose"]
        {
            is!(app.suggest(TOUCH, &[(fire, path)]), ERROR_PATH_UNSUPPORTED);
        }
        for profile in ["acme/wand", "bytedance/pico4_controller"] {
            is!(app.suggest(profile, &[(fire, "left/input/trigger/click")]), ERROR_PATH_UNSUPPORTED);
        }

        let get = |hand| {
            call!(app, GetActionStateBoolean(app.session, &app.query(fire, hand), &mut new!(ActionStateBoolean)))
        };
        is!(get(None), ERROR_ACTIONSET_NOT_ATTACHED);
        is!(app.sync(&[set]), ERROR_ACTIONSET_NOT_ATTACHED);
        is!(app.attach(&[set]), SUCCESS);
        is!(app.attach(&[set]), ERROR_ACTIONSETS_ALREADY_ATTACHED);
        is!(app.try_action(set, "late", Kind::FLOAT_INPUT).0, ERROR_ACTIONSETS_ALREADY_ATTACHED);
        is!(app.suggest(SIMPLE, &[(fire, "left/input/select")]), ERROR_ACTIONSETS_ALREADY_ATTACHED);
        is!(get(Some("/user/head")), ERROR_PATH_UNSUPPORTED);
        let as_float =
            call!(app, GetActionStateFloat(app.session, &app.query(fire, None), &mut new!(ActionStateFloat)));
        is!(as_float, ERROR_ACTION_TYPE_MISMATCH);
        ok!(app, DestroyActionSet(set));
        is!(get(None), ERROR_HANDLE_INVALID);
    })
    .succeed();
}
