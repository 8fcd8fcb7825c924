"""Where a session's light should be, and how safe it is there. It reads the state and changes nothing."""

from collections.abc import Iterator

from lightgrove.model.book import state_masks
from lightgrove.model.plan import lightpaths, receivers

from .cross_connects import wiring_of
from .device_sync import Fabric
from .links import Links
from .prepared import Prepared, Setting
from .reservations import Claims
from .session import Health, Session, SessionInfo


class Policy:
    def __init__(self, claims: Claims, links: Links, fabric: Fabric, revertive: bool) -> None:
        self.claims, self.book, self.links, self.fabric = claims, claims.book, links, fabric
        self.revertive = revertive

    def hurt(self, session: Session) -> bool:
        """Whether the session lacks a receiver, or has light on a link that it should leave."""
        return session.wants_light and not (
            session.complete and session.setting.links.isdisjoint(self.links.leave)
        )

    def promised(self, session: Session, link: str) -> Setting | None:
        """A setting booked for the failure of this link. No other session's promise can overlap it."""
        for prepared in session.plans:
            for setting in prepared.by_link.get(link, ()):
                if self._usable(session, setting) and self._keeps_lit(session, setting):
                    return setting
        return None

    def best(self, session: Session) -> Setting | None:
        """A prepared setting that is better than the present one, if any is free."""
        home = session.home.working
        if not session.wants_light:
            return None
        if session.controls.locked_out:
            return home if not session.at_home and self._free(session, home) else None
        if not self.hurt(session):
            due = self.revertive and not session.at_home and home.links.isdisjoint(self.links.waiting)
            return home if due and self._usable(session, home) else None
        lit = self.links.lit(session.setting.state)
        settings = [
            home,
            *(setting for plan in session.plans for setting in (plan.working, *plan.cuts.values())),
        ]
        stuck = not session.setting.links.isdisjoint(self.links.leave)
        failed = [self.book.network.link_number[link] for link in self.links.failed]
        for setting in sorted(settings, key=lambda setting: -len(setting.receivers)):
            if (
                (setting.receivers > lit or (stuck and setting.receivers == lit))
                and self._usable(session, setting)
                and not self._takes_promised(session, setting, failed)
                and (
                    setting is home
                    or not session.request.hitless
                    or self._moves_nobody(session, setting, lit)
                )
            ):
                return setting
        better = self.links.lit(home.state) > lit
        return home if better and self._free(session, home) and self._within_control(session, home) else None

    def _takes_promised(self, session: Session, setting: Setting, failed: list[int]) -> bool:
        """The other alarms of a shared-risk group or node may still be on their way."""
        return self.book.called_by_other(setting.borrowed, failed, session.id)

    def _keeps_lit(self, session: Session, setting: Setting) -> bool:
        whole = len(setting.receivers) == len(session.request.destinations)
        return whole or setting.receivers >= self.links.lit(session.setting.state)

    def _moves_nobody(self, session: Session, setting: Setting, lit: set[str]) -> bool:
        before, after = lightpaths(session.setting.state), lightpaths(setting.state)
        stays = receivers(session.setting.state, self.links.leave)
        return all(before[name] == after[name] for name in lit & stays)

    def _free(self, session: Session, setting: Setting) -> bool:
        masks = setting.borrowed
        if self.claims.strays:
            masks = state_masks(self.book.network, setting.state, session.home.plan.width)
        return self.book.lit_by_other(masks, session.id) is None

    def _usable(self, session: Session, setting: Setting) -> bool:
        intact = setting.links.isdisjoint(self.links.out)
        return intact and self._free(session, setting) and self._within_control(session, setting)

    def _within_control(self, session: Session, setting: Setting) -> bool:
        """Whether every switch that would have to change still answers."""
        if not self.fabric.lost:
            return True
        wiring = wiring_of(self.book.network, session.home.plan, setting.state)
        return self.fabric.lost.isdisjoint(self.fabric.changes(session.id, wiring))

    def gaps(self, session: Session, guard: Prepared) -> Iterator[tuple[str, str]]:
        """The cuts whose states cannot be reached now, each with the reason."""
        for cut, setting in guard.cuts.items():
            if out := setting.links & self.links.out:
                yield cut, f"its spare uses link {min(out)}, which is out of service"
            elif (holder := self.book.lit_by_other(setting.borrowed, session.id)) is not None:
                yield cut, f"its spare slots are in use by {f'session {holder}' if holder else 'a stray'}"
            elif self.fabric.lost and (lost := self.fabric.lost & setting.change.keys()):
                yield cut, f"its spare needs switch {min(lost)}, which does not answer"

    def needs_no_cover(self, session: Session) -> bool:
        if not session.wants_light or session.controls.locked_out:
            return True
        return session.at_home and not any(self.gaps(session, session.home))

    def needs_cover(self, session: Session) -> bool:
        able = session.wants_light and session.complete and not session.controls.locked_out
        if not (able and session.request.protected):
            return False
        guard = session.guard
        if guard is None or any(self.gaps(session, guard)):
            return True
        # A repair may have opened a way around what this cover had to leave exposed.
        return guard is session.cover and any(guard.plan.exposed.values())

    def info(self, session: Session) -> SessionInfo:
        plan, controls = session.home.plan, session.controls
        destinations = plan.request.destinations
        health, detail, each = Health.OFF, "", dict.fromkeys(destinations, Health.OFF)
        if controls.on:
            lit = self._confirmed_lit(session)
            exposed, detail = self._exposure(session)
            each = {
                name: Health.DOWN
                if name not in lit
                else Health.UNPROTECTED
                if name in exposed
                else Health.PROTECTED
                for name in destinations
            }
            health = Health.UNPROTECTED if exposed else Health.PROTECTED
            if dark := [name for name in destinations if name not in lit]:
                health = Health.DOWN if len(dark) == len(destinations) else Health.DEGRADED
                waits = f"; {detail}" if self.fabric.busy(session.id) or controls.locked_out else ""
                detail = f"no light at {', '.join(dark)}{waits}"
        return SessionInfo(
            plan.request,
            health,
            detail,
            each,
            plan.algorithm,
            plan.modulation,
            plan.width,
            session.home.cost,
            controls.on and not session.at_home,
            controls.locked_out,
            controls.standing,
        )

    def _confirmed_lit(self, session: Session) -> set[str]:
        if not self.fabric.busy(session.id):
            return self.links.lit(session.setting.state)
        lit = self.links.lit(session.confirmed)
        if self.fabric.bridging(session.id):
            return lit
        before, after = lightpaths(session.confirmed), lightpaths(session.setting.state)
        return {name for name in lit if before[name] == after.get(name)}

    def _exposure(self, session: Session) -> tuple[set[str], str]:
        """The receivers that one more cut might leave dark, and why."""
        request, guard, state = session.request, session.guard, session.setting.state
        everyone = set(request.destinations)
        if self.fabric.busy(session.id):
            return everyone, f"waiting for switch {', '.join(self.fabric.waiting_for(session.id))}"
        if self.fabric.lost and (
            lost := self.fabric.lost & {end for hop in state for end in (hop.tail, hop.head)}
        ):
            return everyone, f"switch {min(lost)} does not answer, so its light is not confirmed"
        if not request.protected:
            return everyone, "no protection was asked for"
        if session.controls.locked_out:
            return everyone, "protection is locked out"
        if guard is None or not session.setting.links.isdisjoint(self.links.down):
            return everyone, "a cut has used up its protection, and no new spare has been found"
        exposed: set[str] = set()
        reasons = []
        for cut, reason in self.gaps(session, guard):
            exposed |= everyone - receivers(state, self.book.network.cuts[cut])
            reasons.append(f"if {cut} is cut, {reason}")
            if exposed == everyone:
                break
        if cuts := [cut for cut, names in guard.plan.exposed.items() if names]:
            names = {name for cut in cuts for name in guard.plan.exposed[cut]}
            exposed |= names
            reasons.append(f"no route avoids {', '.join(cuts)}, which exposes {', '.join(sorted(names))}")
        return exposed, reasons[0] if reasons else ""
