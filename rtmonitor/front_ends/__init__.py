"""Each front end turns one kind of signal into the heartbeat stream."""
