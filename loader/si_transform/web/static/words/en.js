// The page in English. sl.js has the same keys, which the type checker holds it to.

/** A sentence, and perhaps advice. A code that is not here is shown in the server's own words.
 * @typedef {Record<string, (values: import("../api.js").Values) => string[]>} Notices */
/** @typedef {Record<string, (options: import("../api.js").Options) => string>} Remedies */

/** @type {Notices} */
const notices = {
  outside: () => ["This point cannot be transformed."],
  far_point: () => [
    "This point lies outside Slovenia.",
    "Check it for a missing digit, and write it with no thousands separator.",
  ],
  not_a_number: () => ["A coordinate is not a number.", "A decimal comma or point will do."],
  none_inside: () => ["No point can be transformed."],
  some_outside: () => ["Some points are outside, and were left as they were."],
  far_from_slovenia: ({ count }) => [
    `Points transformed far from Slovenia: ${count}.`,
    "Check them.",
  ],
  axes_swapped: () => ["The axes look swapped.", "Surveyors call the northing x."],
  other_columns: () => ["The coordinates seem to be in other columns."],
  no_height: () => ["The third coordinate is missing."],
  commas_twice: () => ["Commas separate the values, and may be decimal marks too."],
  northing_like_height: () => ["The northing looks like a height."],
  separator_unclear: () => ["It is not clear what separates the values."],
  label_contradicts: ({ label, source }) => [
    `The file says that it is in ${label}, not ${source}.`,
  ],
  label_overridden: ({ label }) => [
    `The file says that it is in ${label}.`,
    "It was read in the system chosen above all the same.",
  ],
  columns_left: ({ columns }) => [
    "More columns hold coordinates, and were not transformed.",
    columns.join("; "),
  ],
  attributes_repeat: ({ columns }) => [
    "Attributes still hold old coordinates.",
    columns.join("; "),
  ],
  unknown_format: () => [
    "This kind of file is not known.",
    "A part of a shapefile needs its .shp. For text, choose the format.",
  ],
  positions_needed: () => ["The positions of the coordinates in a line are needed."],
  positions_inferred: ({ positions }) => [`The coordinates were found at positions ${positions}.`],
  missing_part: ({ part }) => [`The .${part} file is missing.`, "Drop it here to add it."],
  no_coordinates: () => ["No coordinates were found.", "Check the system, or name the columns."],
  size_needed: () => ["The size of the image is needed.", "Add the image, or give its size."],
  passed_over: ({ names }) => [`Not transformed, and not in the download: ${names.join(", ")}.`],
  folder: () => ["A folder cannot be sent.", "Drop the files in it, or make a ZIP of it."],
  over_limit: ({ limit, unit }) => [
    `This is over the limit of ${limit} ${unit}.`,
    "The command si-transform file takes more.",
  ],
  busy: () => ["The server is busy.", "Try again in a moment."],
  stopped: () => ["Cancelled."],
  expired: () => ["The result has been deleted from the server."],
  unreachable: () => [
    "The server does not answer, or a file could not be read.",
    "Check that si-transform serve still runs, and choose the file again if it has changed.",
  ],
  no_model: () => ["The triangle model is not on this computer.", "D48/GK needs it."],
  no_height_grid: ({ name }) => [`A height grid is not on this computer: ${name}.`],
  unofficial_grid: () => [
    "This is not a height grid that GURS has published.",
    "The converted heights are not official.",
  ],
  zero_height: () => [
    "The height stayed 0, because 0 usually means “not measured”.",
    "If it was measured, tick the box under Heights.",
  ],
  zero_heights: ({ count }) => [
    `Points whose height stayed 0, because 0 usually means “not measured”: ${count}.`,
    "If they were measured, tick the box under Heights.",
  ],
  only_zero_heights: () => [
    "All the heights are 0, which usually means “not measured”.",
    "If they were measured, tick the box under Heights.",
  ],
  unofficial_model: () => [
    "This is not a model that GURS has published.",
    "Results to or from D48/GK are not official.",
  ],
  older_model: () => ["This is an older official model.", "Version 4.0 differs by up to 0.36 m."],
};

/** @type {Remedies} */
const remedies = {
  again: () => "Try again",
  swap_axes: () => "Swap the axes",
  other_columns: ({ columns }) => `Use columns ${columns}`,
  more_columns: () => "Transform these too",
  other_source: ({ from }) => `Read as ${from}`,
  reverse: ({ from, to }) => `Transform from ${from} to ${to}`,
  override_label: ({ from }) => `The label is wrong: it is ${from}`,
  separator: ({ separator }) =>
    `Separator: ${english.choices[`separator ${separator}`] ?? separator}`,
  positions: ({ positions }) => `Transform at ${positions}`,
  fit: () => "Use shift and scale",
  more_decimals: () => "Keep more decimals",
  confirm: () => "It is right as it is",
};

export const english = {
  code: "en",
  decimalMark: ".",
  title: "Coordinate transformation",
  language: "Language",
  coordinates: "Coordinates",
  from: "From",
  to: "To",
  reverse: "Reverse the direction",
  realisations: "Realisations of ETRS89",
  heights: "Heights",
  heightsStay: "Leave as they are",
  heightsOnly: "heights only",
  convertZeros: "Also convert heights that are 0",
  /** @type {Record<string, string>} */
  heightSystems: { SVS2000: "SVS2000 (Trieste)", SVS2010: "SVS2010 (Koper)" },
  input: "What to transform",
  point: "Point",
  list: "List",
  files: "Files",

  easting: "easting",
  northing: "northing",
  latitude: "latitude",
  longitude: "longitude",
  height: "ellipsoidal height",
  heightIn: (/** @type {string} */ system) => `height in ${system}`,
  pointHelp: "The result appears as you type.",
  example: "Try an example",
  copy: "Copy",
  copied: "Copied",

  listLabel: "One point on each line",
  listName: "list",
  listHelp: (/** @type {string} */ order) =>
    `The order is ${order}, with or without a name in front. Separate the values with spaces, tabs or semicolons.`,
  drop: "Drop files here, or choose them",
  formats: "SHP with its parts, GeoPackage, GeoJSON, DXF, CSV, TXT, XLSX, LAS, images, ZIP …",
  sending: "Sending",
  waiting: "Waiting for its turn",
  working: "Transforming",
  cancel: "Cancel",
  download: "Download",
  downloadAll: "Download with the report",
  downloadResult: "Result alone",
  report: "Report",
  counts: {
    transformed: "Points transformed",
    outside: "Outside",
    unreadable_lines: "Lines not read",
    other_lines: "Unchanged lines",
  },
  residual: "Largest error of the placement",
  statuses: {
    done: "Transformed",
    incomplete: "Partly transformed",
    skipped: "Skipped",
    failed: "Not transformed",
  },
  options: {
    decimals: "Decimals",
    columns: "Columns, easting first",
    wkt: "Columns of WKT",
    separator: "Separator",
    format: "Format",
    positions: "Positions, easting first",
    size: "Size of the image in metres",
    fit: "Placement of the image",
  },
  /** @type {Record<string, string>} */
  choices: {
    decimals: "default",
    "decimals full": "all",
    separator: "detect",
    "separator \t": "tab",
    "separator  ": "space",
    format: "by the name",
    fit: "shift and scale",
    "fit shift": "shift only",
    "fit affine": "affine",
  },
  forAllFiles: "These options apply to all the files.",
  clearOptions: "Clear the options",
  tryWith: "Try with",

  map: "Map",
  mapLabel: "The data on the model's triangles.",
  bareMapLabel: "The data on a map of Slovenia.",
  mapKeys: "The arrow keys move the map.",
  zoomIn: "Zoom in",
  zoomOut: "Zoom out",
  zoomFit: "Show all the data",
  triangles: "The lines are the model's triangles.",
  theArrow: "New position; the arrow is the shift, to scale",
  sampled: "The map and the shift show an even sample.",
  outsideOnMap: "Outside (on the frame if beyond the view)",
  shift: "Shift",
  shiftEast: "East",
  shiftNorth: "North",
  tiePoints: "Tie points of the triangle",
  number: "No.",
  parameters: "Its parameters",
  symbols: "Name",

  newestModel: (/** @type {string} */ name) =>
    `GURS's national triangle model ${name}, which is better than 10\u00a0cm in most of Slovenia.`,
  model: (/** @type {string} */ name) => `Triangle model ${name}.`,
  notCadastral: "It does not replace a local transformation in cadastral procedures.",
  notByGurs: "This is not a service of GURS",
  grids: (/** @type {string} */ names) => `Height grids: ${names} (GURS, CC BY 4.0).`,
  runCommand: "To download what is missing, run this command, and then press “Try again”:",
  modelFiles:
    "Or choose GURS's file, if you have it: Trikotniska_transformacija_4.zip or GK2TM_VVT4.csv.",
  gridFiles: "Or choose the grid's file, if you have it.",
  chooseFile: "Choose the file",

  place: (/** @type {string} */ text) => text,
  /** Why a point is outside. @type {Record<string, string>} */
  causes: {
    swapped: "The axes look swapped: surveyors call the northing x.",
    offset: "The numbers look like another form of D48/GK, with or without 5,000,000.",
    degrees: "The numbers look like degrees, not metres.",
    metres: "The numbers look like metres, not degrees.",
    zero: "Old data uses 0 0 for “not measured”.",
    not_finite: "A coordinate is not a finite number.",
    beyond: "The model covers Slovenia and its surroundings, and ETRS89 covers Europe.",
  },
  notices,
  remedies,
};
