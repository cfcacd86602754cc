from dataclasses import replace

import pytest
from bladerisk.calibration.base import Calibration, CalibrationOptions, Part


@pytest.fixture
def short_fits_without_tails(monkeypatch):
    """Only a study uses a posterior's far tails, which take as long to sample as a short fit's draws.

    A fit with the usual number of draws keeps them, and one without them never enters the cache.
    """
    run = Calibration.run

    def quickly(calibration, progress=None):
        if calibration.options.draws == CalibrationOptions.model_fields["draws"].default:
            return run(calibration, progress)
        uncached = replace(calibration, options=calibration.options.model_copy(update={"cache": False}))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Part, "with_tails", lambda part, *_: part.groups)
            return run(uncached, progress)

    monkeypatch.setattr(Calibration, "run", quickly)
