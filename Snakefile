"""fraggraph: molecular formulas and fragmentation trees from MS/MS spectra.

    snakemake --cores 2 --config spectra=FOLDER results=FOLDER
"""

from snakemake.utils import min_version

min_version("9.27")


configfile: str(workflow.current_basedir.join("config.yaml"))


include: "workflow/rules/common.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/annotate.smk"
include: "workflow/rules/summarize.smk"


rule all:
    default_target: True
    input:
        rules.request.output,
        rules.ingest.output,
        rules.summarize.output,
        rules.report.output,


onstart:
    setup.start()


onsuccess:
    setup.finish()
