"""How often names are right: `python benchmarks/naming.py [PART ...]`. Needs the test data.

`broad` and `barren` name real scenes with no library. `library` matches minerals with the USGS library.
"""

import argparse
import re
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from common import DATA, SCENES, degrees_between, named_maps, parse_with_parts, print_header, print_row, read

from blindunmix import unmix_raster
from blindunmix.solver.naming import short_name
from blindunmix.solver.naming.library.ranking import rank_matches
from blindunmix.solver.spectra import Library, read_library

# The model learnt from no real scene, but the first group was looked at while its simulation was designed.
LABELLED = {
    "Used to design the network": "potsdam houston amazon_s2 amazon_tm costarica_tm berlin_hymap",
    "Others": "raleigh_etm buffalo_s2 berlin_enmap",
}
FAMILIES = {
    "vegetation": "veget|forest|tree|grass|plants|pasture|crop",
    "bare": "soil|bare|built|roof|pav|urban|develop|village|artificial$|sediment|dryout|sand|metal|seats",
    "water": "water",
}
BARREN = {
    "Mars, CRISM": "formats/crism_mtrdr/*.tif",
    "Cassini VIMS": "formats/vims/*.cub",
    "Drill core": "formats/specim_core/*.tif",
    "Powders, RELAB": "truth/relab.tif",
    "Powders like Mars": "truth/mars_analogue.tif",
    "Cuprite": "truth/cuprite.tif",
}
GROUPS = {
    "Clays, micas, sulphates and others with OH": (
        "Actinolite Alunite Buddingtonite Chlorite Dickite Epidote Gypsum Halloysite Illite Jarosite "
        "Kaolinite Montmorillonite Muscovite Nontronite Opal Pyrophyllite Serpentine Talc Tremolite"
    ),
    "Carbonates": "Calcite Dolomite Rhodochrosite",
    "Hematite, goethite": "Hematite Goethite",
    "Olivine, pyroxenes": "Augite Diopside Hypersthene Olivine",
}
GROUND = (
    "Albite",
    "Basalt",
    "Cinder",
    "Desert_V",
    "Labradorite",
    "Microcline",
    "Quartz ",
    "Sand ",
    "Stonewall",
)
TRIALS = 12  # of each mineral


def as_from_the_air(spectrum, ground, nm, rng):
    """Mixed with other ground, shifted in wavelength, tilted, rippled, and with noise."""
    share = rng.uniform(0.35, 1)
    seen = share * spectrum / spectrum.mean() + (1 - share) * ground / ground.mean()
    seen = np.interp(nm + rng.normal(0, 1.5), nm, seen) * (1 + rng.uniform(-0.25, 0.25) * (nm - 1450) / 1050)
    ripple = 0.01 * np.sin(nm / rng.uniform(40, 120) + rng.uniform(0, 2 * np.pi))
    return seen * (1 + ripple) + rng.normal(0, rng.choice([0.002, 0.005, 0.01]), len(nm))


def trials(usgs, minerals, rng):
    """For each: right, right by angle, named, guessed, and named with the mineral removed."""
    nm = np.sort(usgs.wavelength_nm)
    is_clear = (nm > 420) & (nm < 2460) & (np.abs(nm - 1400) > 60) & (np.abs(nm - 1875) > 85)
    nm, values = nm[is_clear], usgs.values[:, np.argsort(usgs.wavelength_nm)[is_clear]]
    names, is_whole = np.array(usgs.names), np.isfinite(values).all(axis=1)
    samples = np.array([name.split()[1].partition(".")[0] for name in names])
    grounds = values[is_whole & [name.startswith(GROUND) for name in names]]

    def best(seen, kept):
        return rank_matches(seen[None], Library(names[kept].tolist(), values[kept], nm), nm, top=1)[0][0]

    for mineral in minerals:
        holds = np.array([mineral.lower() in short_name(name).lower() for name in names])
        pure = is_whole & [name.startswith(mineral) and "+" not in name for name in names]
        for index in rng.choice(np.flatnonzero(pure), TRIALS):
            seen, others = (
                as_from_the_air(values[index], rng.choice(grounds), nm, rng),
                samples != samples[index],
            )
            match, whole = best(seen, others), others & is_whole
            yield (
                holds[usgs.names.index(match.name)],
                holds[whole][degrees_between(seen[None], values[whole]).argmin()],
                match.close,
                match.plausible and not match.close,
                best(seen, others & ~holds).close,
            )


def minerals(usgs):
    rng, rows = np.random.default_rng(0), []
    print_header("Minerals", "Trials", "Best match holds the mineral", "The same by angle alone")
    for group, members in GROUPS.items():
        rows.append(np.array(list(trials(usgs, members.split(), rng))))
        print_row(group, len(rows[-1]), *(f"{share:.0%}" for share in rows[-1].mean(axis=0)[:2]))
    right, _, named, guessed, named_without = np.concatenate(rows).T
    print_header("Outcome", "Share of the trials", "Right")
    for outcome, chosen in ("Named", named), ("Guessed", guessed):
        print_row(outcome, f"{chosen.mean():.0%}", f"{right[chosen].mean():.0%}")
    print_row("Named, with the mineral removed from the library", f"{named_without.mean():.0%}", "")


def city(usgs):
    berlin = read_library(DATA / "truth" / "library_berlin.sli", "level_1")
    built = berlin.values[np.array(berlin.classes) == "impervious"]
    best = [match for [match] in rank_matches(built, usgs, berlin.wavelength_nm, top=1)]
    print_header("Roofs and pavements of Berlin", "Named", "Guessed")
    print_row(len(best), sum(m.close for m in best), sum(m.plausible and not m.close for m in best))


def family(name):
    found = [each for each, words in FAMILIES.items() if re.search(words, name, re.I)]
    return found[0] if len(found) == 1 and not name.startswith("not ") else None


def judged(scene, cover, find, folder):
    """The outcome for each map over 2% whose purer pixels are plainly of one family."""
    unmix_raster(scene, folder, find=find, overwrite=True)
    maps, classes = named_maps(folder / "abundances.tif"), named_maps(cover)
    truth = read(cover)
    known = np.isfinite(truth).all(axis=0)
    belongs = np.array([[family(name) == each for each in FAMILIES] for name in classes])
    for name, fractions in maps.items():
        weights = np.nan_to_num(fractions[known]) ** 3
        ground = weights @ truth[:, known].T @ belongs
        if np.nanmean(fractions) >= 0.02 and weights.sum() >= 2 and ground.max() >= 0.75 * weights.sum():
            true = list(FAMILIES)[ground.argmax()]
            # The labels have no dry vegetation, and put it with either kind of land.
            is_right = family(name) == true or (name.startswith("Dry") and true != "water")
            yield "Right" if is_right else "Wrong" if family(name) else "No name"


def broad(folder):
    outcomes = ("Right", "Wrong", "No name")
    print_header("Scenes", "Maps", *outcomes)
    for group, names in LABELLED.items():
        for find in ("materials", "cover"):
            tally = Counter()
            for name in names.split():
                scene = SCENES.get(name, DATA / "cover" / f"{name}.tif")
                tally.update(judged(scene, next(DATA.glob(f"*/{name}_cover.tif")), find, folder))
            print_row(group, find, *(tally[outcome] for outcome in outcomes))


def barren(folder):
    print_header("Scene with no plants or water", "Maps", "Named")
    for title, pattern in BARREN.items():
        scene = next(DATA.glob(pattern))
        unmix_raster(
            scene, folder, wavelengths=next(scene.parent.glob("wavelengths_nm.txt"), None), overwrite=True
        )
        names = list(named_maps(folder / "abundances.tif"))
        print_row(title, len(names), sum(not name.startswith("Material") for name in names))


def library(_):
    usgs = read_library(DATA / "libraries" / "s07_AV95_envi.sli")
    minerals(usgs)
    city(usgs)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (broad, barren, library)}
    with tempfile.TemporaryDirectory() as scratch:
        for part in parse_with_parts(argparse.ArgumentParser(description=__doc__), parts).parts:
            parts[part](Path(scratch, "result"))
