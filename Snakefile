"""fraggraph: molecular formulas and fragmentation trees from MS/MS spectra.

    snakemake --cores 2 --config spectra=FOLDER results=FOLDER

request -> ingest -> rank -> link -> build_graphs -> kernelize -> solve -> export -> summarize, report
"""

from snakemake.utils import min_version

from fraggraph.pipeline.command_line import deletes_all_output

min_version("9.27")


configfile: str(workflow.current_basedir.join("config.yaml"))


IS_MODULE = Path(str(workflow.current_basedir)).resolve() != Path(workflow.basedir).resolve()


include: "workflow/rules/common.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/annotate.smk"
include: "workflow/rules/summarize.smk"


this_run.check_folder()
if not IS_MODULE:
    this_run.ingest_first_for_until(workflow.workdir_init)

# Snakemake deletes a job's outputs before it runs, and trees that stay the same must keep their time stamps.
# So they are outputs only to --delete-all-output.
TO_DELETE = this_run.undeclared_outputs() if deletes_all_output() else []


rule all:
    default_target: True
    input:
        REQUEST,
        PLAN,
        rules.compile.output if this_run.needs_compiling else [],
        this_run.tables_and_reports(),
        TO_DELETE[:1],


if TO_DELETE:

    rule tree_files:
        output:
            TO_DELETE,


onstart:
    this_run.start()


onsuccess:
    this_run.finish(succeeded=True)


onerror:
    this_run.finish(succeeded=False)
