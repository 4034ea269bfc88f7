import tracemalloc

from mcap.writer import Writer

from flight.recording.log_index import pack_index

FLUSHES = 300


def write_log(path, prepare):
    with path.open("wb") as file:
        writer = Writer(file)
        prepare(writer)
        writer.start()
        channels = [writer.register_channel(f"/{n}", "json", 0) for n in range(5)]
        tracemalloc.start()
        for time_ns in range(10**18, 10**18 + FLUSHES):
            for channel in channels:
                writer.add_message(channel, time_ns, b"{}", time_ns)
            writer.flush()
        held_bytes = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        writer.finish()
    return path.read_bytes(), held_bytes


def test_the_log_is_the_same_and_the_writer_holds_far_less(tmp_path):
    plain, plain_bytes = write_log(tmp_path / "plain.mcap", lambda _: None)
    packed, packed_bytes = write_log(tmp_path / "packed.mcap", pack_index)
    assert packed == plain
    assert packed_bytes < plain_bytes / 3
