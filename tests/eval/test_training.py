import numpy as np
import skimage.data

from codec.encoding.lossy.drafts import make_draft
from codec.encoding.search.workspace import search_table
from codec.format.tables import FOLDER, load_table
from eval.training import priors
from eval.training.corpus import coded_crops


def test_training_from_nothing_shrinks_a_picture_that_it_has_not_seen():
    tables = {"priors": load_table("priors", 2), "rates": search_table("rates")}
    try:
        tables["priors"].update(priors.untrained_priors())
        tables["rates"].update(priors.untrained_rates())
        drafts = coded_crops(
            [skimage.data.coffee(), skimage.data.chelsea()], ["psnr"], 30, 96, [2], 0
        )
        log = np.concatenate([draft.log for draft in drafts])
        before = next(coded_crops([skimage.data.astronaut()], ["psnr"], 1, 128, [2], 1))
        tables["priors"].update(priors.fit_priors(log, 3))
        tables["rates"].update(priors.fit_rates(log))
        assert make_draft(before.setup).cost() < 0.97 * before.cost()
    finally:
        load_table.cache_clear()


def test_all_tables_together_stay_under_two_megabytes():
    assert 0 < sum(path.stat().st_size for path in FOLDER.parents[1].rglob("*.npz")) < 2_000_000
