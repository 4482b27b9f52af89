"""Runs a headless OpenXR 1.1 session with pyopenxr, and prints what the simulated user does until the session exits."""

import ctypes
from typing import Any

import xr

PROFILE = "/interaction_profiles/valve/index_controller"
CONTROLS = [
    "left/input/trigger/value",
    "left/input/a/click",
    "right/input/b/click",
    "right/input/squeeze/value",
    "right/input/thumbstick/x",
    "right/input/thumbstick/y",
    "right/input/thumbstick/click",
]
HANDS = ["left/input/grip_surface/pose", "right/input/grip_surface/pose"]


class User:
    def __init__(self) -> None:
        application = xr.ApplicationInfo(application_name="follow script", api_version=xr.Version(1, 1, 0))
        info = xr.InstanceCreateInfo(application_info=application, enabled_extension_names=["XR_MND_headless"])
        self.instance = xr.create_instance(info)
        system = xr.get_system(self.instance, xr.SystemGetInfo(form_factor=xr.FormFactor.HEAD_MOUNTED_DISPLAY))
        self.session = xr.create_session(self.instance, xr.SessionCreateInfo(system_id=system))
        self.action_set = xr.create_action_set(self.instance, xr.ActionSetCreateInfo("all", "All"))
        self.bindings: list[Any] = []
        self.controls = [self.bind(path, xr.ActionType.FLOAT_INPUT) for path in CONTROLS]
        hands = [self.bind(path, xr.ActionType.POSE_INPUT) for path in HANDS]
        profile = xr.string_to_path(self.instance, PROFILE)
        suggestion = xr.InteractionProfileSuggestedBinding(profile, suggested_bindings=self.bindings)
        xr.suggest_interaction_profile_bindings(self.instance, suggestion)
        xr.attach_session_action_sets(self.session, xr.SessionActionSetsAttachInfo(action_sets=[self.action_set]))
        self.floor = self.reference(xr.ReferenceSpaceType.LOCAL_FLOOR)
        self.spaces = [self.reference(xr.ReferenceSpaceType.VIEW)]
        self.spaces += [xr.create_action_space(self.session, xr.ActionSpaceCreateInfo(hand)) for hand in hands]

    def bind(self, path: str, kind: xr.ActionType) -> xr.Action:
        name = path.replace("/", "-")
        info = xr.ActionCreateInfo(action_name=name, action_type=kind, localized_action_name=name)
        action = xr.create_action(self.action_set, info)
        self.bindings.append(xr.ActionSuggestedBinding(action, xr.string_to_path(self.instance, f"/user/hand/{path}")))
        return action

    def reference(self, kind: xr.ReferenceSpaceType) -> xr.Space:
        return xr.create_reference_space(self.session, xr.ReferenceSpaceCreateInfo(kind))

    def next_state(self) -> xr.SessionState | None:
        while True:
            try:
                event = xr.poll_event(self.instance)
            except xr.EventUnavailable:
                return None
            if event.type == xr.StructureType.EVENT_DATA_SESSION_STATE_CHANGED:
                changed = ctypes.cast(ctypes.byref(event), ctypes.POINTER(xr.EventDataSessionStateChanged))
                return xr.SessionState(changed.contents.state)

    def describe(self, time: xr.Time) -> str:
        try:
            xr.sync_actions(self.session, xr.ActionsSyncInfo(active_action_sets=[xr.ActiveActionSet(self.action_set)]))
        except xr.SessionNotFocused:
            return "no input"
        found = (xr.SpaceLocationData * len(self.spaces))()
        info = xr.SpacesLocateInfo(base_space=self.floor, time=time, spaces=self.spaces)
        locations = xr.SpaceLocations(locations=found)
        assert xr.raw_functions.xrLocateSpaces(self.session, ctypes.byref(info), ctypes.byref(locations)) == 0
        states = [xr.get_action_state_float(self.session, xr.ActionStateGetInfo(action)) for action in self.controls]
        return " | ".join([*map(describe_location, found), numbers([state.current_state for state in states])])


def numbers(values: list[float]) -> str:
    return " ".join(f"{round(value, 3) + 0.0:g}" for value in values)


def describe_location(location: xr.SpaceLocationData) -> str:
    return numbers([*location.pose.position, *location.pose.orientation]) if location.location_flags else "lost"


def main() -> None:
    user = User()
    running, first = False, None
    while (state := user.next_state()) != xr.SessionState.EXITING:
        if state is not None:
            print(state.name)
        if state == xr.SessionState.READY:
            xr.begin_session(user.session, xr.SessionBeginInfo())
            running = True
        elif state == xr.SessionState.STOPPING:
            xr.end_session(user.session)
            running = False
        elif state is None and running:
            frame = xr.wait_frame(user.session)
            first = first or frame.predicted_display_time
            number = 1 + (frame.predicted_display_time - first) // frame.predicted_display_period
            print(f"{number}: {user.describe(frame.predicted_display_time)}")
    xr.destroy_instance(user.instance)


if __name__ == "__main__":
    main()
