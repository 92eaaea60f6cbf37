rule summarize:
    """Write the tables, the annotated MGF and the record of the run."""
    input:
        request=REQUEST,
        plan=PLAN,
        verdicts=all_of("verdicts"),
        exported=all_of("exported"),
    output:
        compounds=result("compounds.tsv"),
        candidates=result("candidates.tsv"),
        fragments=result("fragments.tsv"),
        molecules=result("molecules.tsv"),
        abundances=result("abundances.tsv"),
        runs=result("runs.tsv"),
        mgf=result("annotated.mgf"),
        # The last, so a folder that has it is complete.
        record=result("run.json"),
    log:
        result("logs/summarize.log"),
    resources:
        mem_mb=growing(1000),
        runtime=growing(30),
    run:
        job("summarize", input, output, log)


rule report:
    """Write the report for a browser."""
    input:
        request=REQUEST,
        plan=PLAN,
        verdicts=all_of("verdicts"),
        exported=all_of("exported"),
    output:
        report=result("report.html"),
    log:
        result("logs/report.log"),
    resources:
        mem_mb=growing(1000),
        runtime=growing(30),
    run:
        job("report", input, output, log)
