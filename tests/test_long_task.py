from factored_astar import _long_task, _progress


def test_work_of_an_earlier_run_counts_as_done_but_not_as_pace(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "quiet", False)
    monkeypatch.setattr(_long_task, "monotonic", iter([0, 200]).__next__)
    with _long_task.LongTask("labelling", 10_000, 1_000, show=True) as task:
        task.skip(3_000)
        task.advance(2_000)
    assert capsys.readouterr().err == "labelling: 60%, 10 tokens/s, 0:06:40 left\n"
