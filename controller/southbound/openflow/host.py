"""Hosts os-ken's AppManager, with our application and the user's."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from os_ken import cfg
from os_ken.base.app_manager import SERVICE_BRICKS, AppManager, OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.ofp_handler import OFPHandler
from os_ken.ofproto import ofproto_v1_4

from lightgrove.model import InputError, LightgroveError, Refused

from .app import Lightgrove

_log = logging.getLogger(__name__)
_LONGEST_BACKLOG = 10_000
_STOP_SECONDS = 2


class _Handshake(OFPHandler):  # type: ignore[misc]
    """os-ken's handshake, without its listener."""

    def start(self) -> None:
        OSKenApp.start(self)


class _EventQueue:
    """Events on their way to one application. Its own queue would block the sender when it is full."""

    def __init__(self, app: Any) -> None:
        self._app, self._overflowed = app, False
        self._events: queue.SimpleQueue[tuple[Any, Any] | None] = queue.SimpleQueue()
        self.thread = threading.Thread(target=self._deliver, daemon=True)
        self.thread.start()

    def put(self, event: Any, state: Any) -> None:
        if self._events.qsize() < _LONGEST_BACKLOG:
            self._events.put((event, state))
        elif not self._overflowed:
            self._overflowed = True
            _log.warning("%s is %d events behind, and will miss some", self._app.name, _LONGEST_BACKLOG)

    def close(self) -> None:
        self._events.put(None)

    def _deliver(self) -> None:
        while (item := self._events.get()) is not None:
            self._app.send_event(self._app.name, *item)


class Host:
    """`apps` are files or module names, and `config` is a file of their options. A process has one host.

    No application can hold the controller up, or keep its process alive.
    """

    def __init__(self, apps: Sequence[str] = (), config: str | None = None) -> None:
        if SERVICE_BRICKS:
            raise Refused("os-ken applications are already running in this process")
        self._manager = AppManager.get_instance()
        self._queues: dict[str, _EventQueue] = {}
        self._failure: BaseException | None = None
        # Threads inherit the daemon flag, so all that the applications start will have it.
        _in_daemon(lambda: self._start(apps, config))
        if self._failure is not None:
            self.close()
            raise self._failure
        self.app: Lightgrove = self._manager.applications[Lightgrove.__name__]
        for app in (self.app, SERVICE_BRICKS[ofp_event.NAME]):
            app.send_event = self._send

    def _start(self, apps: Sequence[str], config: str | None) -> None:
        manager, doing = self._manager, ""
        try:
            for name in apps:
                doing = f"load the os-ken application {name}"
                manager.load_apps([name])
                if name not in manager.applications_cls:
                    raise InputError(f"{name} defines no subclass of OSKenApp")
            for app in manager.applications_cls.values():
                if ofproto_v1_4.OFP_VERSION not in (app.OFP_VERSIONS or [ofproto_v1_4.OFP_VERSION]):
                    raise InputError(
                        f"{app.__name__} must share an OpenFlow 1.4 connection: "
                        "add ofproto_v1_4.OFP_VERSION to its OFP_VERSIONS"
                    )
            doing = f"read {config}"
            cfg.CONF(args=[], default_config_files=[config] if config else [], default_config_dirs=[])
            manager.applications_cls |= {OFPHandler.__module__: _Handshake, Lightgrove.__module__: Lightgrove}
            doing = "start the os-ken applications"
            manager.instantiate_apps(**manager.create_contexts())
        except LightgroveError as error:
            self._failure = error
        except BaseException as error:
            self._failure = InputError(f"cannot {doing}: {type(error).__name__}: {error}")

    def _send(self, name: str, event: Any, state: Any = None) -> None:
        if name == self.app.name:
            # Called in place, since a change of thread would add to every switchover.
            for handler in self.app.get_handlers(event, state):
                handler(event)
        elif name in SERVICE_BRICKS:
            if name not in self._queues:
                self._queues[name] = _EventQueue(SERVICE_BRICKS[name])
            self._queues[name].put(event, state)

    def close(self) -> None:
        """Let each application finish its events, and stop it. This blocks, but not for long."""
        manager = self._manager

        def stop(name: str) -> None:
            if event_queue := self._queues.get(name):
                event_queue.close()
                event_queue.thread.join()
            app = manager.applications[name]
            app.stop()
            app.close()

        stopping = {
            name: threading.Thread(target=stop, args=[name], daemon=True) for name in manager.applications
        }
        for thread in stopping.values():
            thread.start()
        deadline = time.monotonic() + _STOP_SECONDS
        for name, thread in stopping.items():
            thread.join(max(deadline - time.monotonic(), 0))
            if thread.is_alive():
                _log.warning("%s did not stop in %d s, and is left behind", name, _STOP_SECONDS)
        manager.applications.clear()
        manager.close()
        for registry in (SERVICE_BRICKS, manager.applications_cls, manager.contexts_cls):
            registry.clear()
        cfg.CONF.clear()


def _in_daemon(work: Callable[[], None]) -> None:
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join()
