$schema: https://json-schema.org/draft/2020-12/schema
title: fraggraph's settings
# The one check of the workflow's config and of `Settings`. A description ends the sentence "KEY must be ...".
type: object
properties:
  spectra:
    description: the path of a folder or a file
    type: string
    minLength: 1
  results:
    description: the path of a folder
    type: string
    minLength: 1
  samples:
    description: the path of a sample sheet
    type: [string, "null"]
  feature_table:
    description: the path of a feature table
    type: [string, "null"]
  runs:
    description: the path of a run sheet
    type: [string, "null"]
  instrument:
    enum: [auto, orbitrap, qtof, fticr]
  ppm:
    description: auto or a number above 0 and up to 100
    anyOf:
      - const: auto
      - {type: number, exclusiveMinimum: 0, maximum: 100}
  elements:
    description: auto or elements with their limits, such as CHNOP[2]S[3]Cl[1-4]
    type: string
  adducts:
    description: auto or a list of adducts, such as [M+H]+,[M+Na]+
    type: [string, array]
    items: {type: string}
  polarity:
    enum: [auto, positive, negative]
  known_formula:
    enum: [ignore, use]
  suspects:
    description: the path of a list of formulas
    type: [string, "null"]
  model:
    description: the path of a file from `fraggraph train`
    type: [string, "null"]
  top_k:
    description: a whole number from 1 to 100
    type: integer
    minimum: 1
    maximum: 100
  max_peaks:
    description: a whole number from 1 to 500
    type: integer
    minimum: 1
    maximum: 500
  algorithm:
    # The choices are those of `fraggraph.mca.ALGORITHMS`.
    type: string
  batch_size:
    description: a whole number from 1
    type: integer
    minimum: 1
  keep_graphs:
    description: true or false
    type: boolean
  formula_list:
    enum: [builtin, none]
  stated_adduct:
    enum: [check, trust, ignore]
  link:
    description: true or false
    type: boolean
