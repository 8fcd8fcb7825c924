"""An os-ken application that runs beside Lightgrove, and shares its switches.

lightgrove serve cost239 --southbound openflow --app examples/watch_switchovers.py
"""

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import CONFIG_DISPATCHER, set_ev_cls

from lightgrove.controller.southbound.openflow import EventSession, EventSwitchover


class WatchSwitchovers(OSKenApp):
    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def switch(self, ev):
        self.logger.info("watch: datapath %#x has connected", ev.msg.datapath_id)

    @set_ev_cls(EventSession)
    def session(self, ev):
        self.logger.info("watch: %s is %s", ev.event.session.id, ev.event.session.health)

    @set_ev_cls(EventSwitchover)
    def switchover(self, ev):
        event = ev.event
        self.logger.info(
            "watch: %s left %s in %.1f ms", ", ".join(event.sessions), event.link.id, event.milliseconds
        )
