"""The autonomic battery: deep breathing, the Valsalva manoeuvre and standing."""

from .battery import Autonomic

PROTOCOL = Autonomic
