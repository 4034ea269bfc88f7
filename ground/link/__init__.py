"""The workings of `ground.client`. Like it, they load nothing of the project but the protocol."""
