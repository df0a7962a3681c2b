// The page in Slovenian. Counts follow a colon, which spares them the dual and the plural.

/** @type {Record<string, string>} */
const UNITS = { points: "točk", files: "datotek", options: "možnosti", bytes: "bajtov" };

const ZERO_HEIGHTS =
  "Višina 0 navadno pomeni »ni izmerjeno«. Če so bile izmerjene, označite polje pod izbiro višin.";

/** The advice for a format that is not supported, by the notice's value `convert_to`.
 * @type {Record<string, string>} */
const CONVERT_TO = {
  dxf: "V programu CAD ali z orodjem ODA File Converter datoteko shranite kot DXF.",
  xlsx: "Shranite jo kot .xlsx brez gesla ali kot CSV.",
  csv: "V programu, s katerim je nastala, izvozite točke v CSV ali risbo v DXF.",
  gpkg: "V programu QGIS ali z ukazom ogr2ogr jo pretvorite v GeoPackage.",
  gpkg_etrs89:
    "Vsebuje geografske koordinate. V programu QGIS ali z ukazom ogr2ogr jo pretvorite v GeoPackage, nato pa kot izhodiščni sistem izberite ETRS89.",
  geotiff: "V programu QGIS ali z ukazom gdal_translate jo shranite kot GeoTIFF.",
  las: "Shranite jo kot LAS ali LAZ.",
  zip: "Razširite arhiv in povlecite datoteke sem ali pa jih stisnite v ZIP.",
  rebuild: "Znova jo sestavite iz transformiranih datotek, na primer z ukazom gdalbuildvrt.",
  project:
    "Projekt odprite s transformiranimi datotekami ter njemu in vsem slojem nastavite novi koordinatni sistem.",
};

/** @type {import("./en.js").Notices} */
const notices = {
  outside: () => ["Te točke ni mogoče transformirati."],
  far_point: () => [
    "Točka leži zunaj Slovenije.",
    "Preverite, ali manjka kakšna števka, in jo zapišite brez ločila tisočic.",
  ],
  not_a_number: () => ["Koordinata ni število.", "Uporabite lahko decimalno vejico ali piko."],
  none_inside: () => ["Nobene točke ni mogoče transformirati."],
  some_outside: () => ["Nekatere točke so zunaj območja in so ostale nespremenjene."],
  far_from_slovenia: ({ count }) => [
    `Transformirane točke daleč od Slovenije: ${count}.`,
    "Preverite jih.",
  ],
  axes_swapped: () => ["Videti je, da sta osi zamenjani.", "V geodeziji kaže os x proti severu."],
  other_columns: () => ["Videti je, da so koordinate v drugih stolpcih."],
  no_height: () => ["Manjka tretja koordinata."],
  commas_twice: () => ["Vejice ločujejo vrednosti, morda pa so tudi decimalna ločila."],
  northing_like_height: () => ["Severna koordinata je videti kot višina."],
  separator_unclear: () => ["Ni jasno, kaj ločuje vrednosti."],
  thousands: () => ["Število ima ločilo tisočic.", "Zapišite ga brez njega."],
  cut_short: () => ["Videti je, da je datoteka v tej vrstici odrezana."],
  unreadable_line: () => [
    "Koordinat ni mogoče prebrati.",
    "Biti morajo števila, koti pa v decimalnih stopinjah.",
  ],
  label_contradicts: ({ label, source }) => [`Datoteka navaja sistem ${label} in ne ${source}.`],
  label_overridden: ({ label }) => [
    `Datoteka navaja sistem ${label}.`,
    "Kljub temu je bila prebrana v sistemu, ki je izbran zgoraj.",
  ],
  header_says_target: () => ["Po imenih stolpcev so koordinate že v ciljnem sistemu."],
  name_says_target: ({ name }) => [`Po imenu sodeč je datoteka ${name} že v ciljnem sistemu.`],
  columns_left: ({ columns }) => [
    "Koordinate so še v drugih stolpcih in so ostale nespremenjene.",
    columns.join("; "),
  ],
  attributes_repeat: ({ columns }) => [
    "Atributi še vsebujejo stare koordinate.",
    columns.join("; "),
  ],
  order_inferred: () => ["Vrstni red osi je razbran iz števil in je v rezultatu ohranjen."],
  no_points: () => ["Datoteka ne vsebuje točk."],
  digits_dropped: ({ decimals }) => [
    "Vhodni podatki imajo več decimalnih mest kot rezultat.",
    `Decimalna mesta v rezultatu: ${decimals}.`,
  ],
  shapes_rounded: ({ count }) => [
    `Geometrije, v katerih je zaokroževanje združilo oglišča ali izničilo ploskev: ${count}.`,
    "Morda niso več veljavne.",
  ],
  zero_heights: ({ count }) => [
    `Točke z višino 0, ki je ostala nespremenjena: ${count}.`,
    ZERO_HEIGHTS,
  ],
  only_zero_heights: () => ["Vse višine so 0.", ZERO_HEIGHTS],
  heights_missing: ({ count }) => [`Točke brez višine: ${count}.`],
  no_heights: () => [
    "V datoteki ni najti višin.",
    "V seznamu točk navedite višino kot tretji stolpec, na primer E,N,H.",
  ],
  layer_without_z: ({ layer }) => [`Sloj ${layer} nima višin in je ostal nespremenjen.`],
  height_column_unclear: ({ column }) => [
    `Koordinatama sledi stolpec ${column}, ki po imenu ni višina.`,
    "Navedite stolpec z višinami.",
  ],
  height_attributes: ({ columns }) => [
    "Višine v atributih in drugih stolpcih niso preračunane.",
    columns.join("; "),
  ],
  height_label_contradicts: ({ label, source }) => [
    `Datoteka navaja višinski sistem ${label} in ne ${source}.`,
    "Morda so višine že preračunane.",
  ],
  height_label_overridden: ({ label }) => [
    `Datoteka navaja višinski sistem ${label}.`,
    "Višine so bile kljub temu preračunane iz izbranega sistema.",
  ],
  heights_unsupported: ({ format }) => [
    `V formatu ${String(format).toUpperCase()} višin ni mogoče preračunati.`,
  ],
  no_coordinates: () => [
    "V podatkih ni najti koordinat.",
    "Preverite sistem ali navedite stolpce.",
  ],
  empty: () => ["Datoteka je prazna."],
  triangles_only: () => ["Ta format je mogoče transformirati le med D48/GK in D96/TM."],
  not_transformed: (kinds) => [
    "Del vsebine je ostal netransformiran.",
    Object.entries(kinds)
      .map(([kind, count]) => `${kind}: ${count}`)
      .join(", "),
  ],
  missing_part: ({ part }) => [`Manjka datoteka .${part}.`, "Povlecite jo sem."],
  unknown_format: () => [
    "Ta vrsta datoteke ni znana.",
    "Deli datoteke SHP potrebujejo tudi .shp. Za besedilo izberite format.",
  ],
  unsupported_format: ({ format, convert_to }) => [
    `Format datoteke (${format}) ni podprt.`,
    CONVERT_TO[convert_to],
  ],
  sidecars_omitted: ({ names }) => [
    `Te datoteke opisujejo staro lego, zato niso bile prenesene v rezultat: ${names}.`,
    "Indekse, piramide in metapodatke lahko znova izdelate v programu GIS.",
  ],
  sidecar_shared: ({ name, owner }) => [
    `Datoteka ${name} pripada tudi datoteki ${owner}, zato ni bila zamenjana.`,
  ],
  aux_table_omitted: ({ name }) => [
    `Datoteka ${name} vsebuje barve ali razrede, ki jih rezultat nima.`,
    "Če jih želite ohraniti, sliko najprej shranite kot GeoTIFF.",
  ],
  placements_differ: () => [
    "Slika ima dve različni georeferenci.",
    "Katera je bila uporabljena, piše spodaj.",
  ],
  negative_scale: () => [
    "Piksli imajo negativno višino.",
    "Slika je bila prebrana s severom zgoraj, kot jo bere GDAL. Nekateri programi izvirnik prikažejo obrnjen.",
  ],
  stale_labels: ({ count, example }) => [
    `Besedila ali atributi, ki še navajajo stare koordinate: ${count}, na primer »${example}«.`,
    "Popravite jih v programu CAD.",
  ],
  not_georeferenced: () => [
    "Slika ni georeferencirana.",
    "Dodajte še datoteko z georeferenco, na primer .tfw.",
  ],
  positions_needed: () => ["Navedite, na katerih mestih v vrstici sta koordinati."],
  positions_inferred: ({ positions }) => [`Koordinate so bile najdene na mestih ${positions}.`],
  columns_inferred: ({ sheet, columns: [east, north] }) => [
    `Na listu ${sheet} je po vrednostih stolpec ${east} vzhodna in ${north} severna koordinata.`,
  ],
  no_such_columns: () => ["Navedenih stolpcev ni."],
  formula: () => [
    "Koordinata je formula.",
    "Če se ne sklicuje na transformirane celice, jo prilepite kot vrednost.",
  ],
  stale_results: () => [
    "Formule in vrtilne tabele kažejo stare vrednosti, dokler jih ne osvežite.",
  ],
  member_copied: ({ name }) => [`Datoteka ${name} je le prepisana in ni transformirana.`],
  not_understood: () => ["Vsebine ni mogoče transformirati."],
  damaged: () => ["Datoteka je poškodovana ali nepopolna."],
  no_memory: () => ["Za to datoteko ni dovolj pomnilnika."],
  too_large: () => ["Datoteka je prevelika."],
  size_needed: () => ["Potrebna je velikost slike.", "Dodajte sliko ali vpišite njeno velikost."],
  same_name: ({ name }) => [`Dve datoteki imata ime ${name}.`],
  passed_over: ({ names }) => [`Ni transformirano in ni v prenosu: ${names.join(", ")}.`],
  folder: () => ["Mape ni mogoče poslati.", "Povlecite datoteke iz nje ali jo stisnite v ZIP."],
  over_limit: ({ limit, unit }) => [
    `Presežena je omejitev ${limit} ${UNITS[unit] ?? unit}.`,
    "Več zmore ukaz si-transform file.",
  ],
  busy: () => ["Strežnik je zaseden.", "Poskusite znova čez trenutek."],
  stopped: () => ["Preklicano."],
  expired: () => ["Rezultat je bil izbrisan s strežnika."],
  unreachable: () => [
    "Strežnik se ne odziva ali pa datoteke ni mogoče prebrati.",
    "Preverite, ali si-transform serve še teče. Če se je datoteka spremenila, jo izberite znova.",
  ],
  no_model: () => ["Trikotniškega modela ni na tem računalniku.", "Potreben je za D48/GK."],
  no_height_grid: ({ name }) => [`Na tem računalniku manjka višinska mreža: ${name}.`],
  not_a_model: () => ["V tej datoteki ni trikotniškega modela ali višinske mreže."],
  not_published: () => [
    "Tega modela ali mreže ni objavila Geodetska uprava.",
    "Za lasten model zaženite strežnik z možnostjo --model.",
  ],
  already_set: () => ["Strežnik te datoteke ne more uporabiti."],
  unofficial_grid: () => [
    "Te višinske mreže ni objavila Geodetska uprava.",
    "Transformirane višine niso uradne.",
  ],
  zero_height: () => [
    "Višina je ostala 0, ker 0 navadno pomeni »ni izmerjeno«.",
    "Če je bila izmerjena, označite polje pod izbiro višin.",
  ],
  unofficial_model: () => [
    "Tega modela ni objavila Geodetska uprava.",
    "Rezultati transformacije iz D48/GK ali vanj niso uradni.",
  ],
  older_model: () => ["To je starejši uradni model.", "Različica 4.0 se razlikuje do 0,36 m."],
};

/** @type {import("./en.js").Remedies} */
const remedies = {
  again: () => "Poskusi znova",
  swap_axes: () => "Zamenjaj osi",
  other_columns: ({ columns }) => `Uporabi stolpce ${columns}`,
  more_columns: () => "Transformiraj še te",
  other_source: ({ from }) => `Preberi kot ${from}`,
  reverse: ({ from, to }) => `Transformiraj iz ${from} v ${to}`,
  override_label: ({ from }) => `Oznaka je napačna: to je ${from}`,
  separator: ({ separator }) =>
    `Ločilo: ${slovenian.choices[`separator ${separator}`] ?? separator}`,
  positions: ({ positions }) => `Transformiraj na mestih ${positions}`,
  fit: () => "Uporabi pomik in merilo",
  more_decimals: () => "Ohrani več decimalnih mest",
  confirm: () => "Tako je prav",
};

/** @type {Record<string, string>} */
const PLACES = { line: "vrstica", row: "vrstica", record: "zapis", feature: "objekt" };

/** @type {typeof import("./en.js").english} */
export const slovenian = {
  code: "sl",
  decimalMark: ",",
  title: "Transformacija koordinat",
  language: "Jezik",
  coordinates: "Koordinate",
  from: "Iz sistema",
  to: "V sistem",
  reverse: "Obrni smer",
  realisations: "Realizacije ETRS89",
  heights: "Višine",
  heightsStay: "Ostanejo nespremenjene",
  heightsOnly: "samo višine",
  convertZeros: "Transformiraj tudi višine, ki so enake 0",
  heightSystems: {
    SVS2000: "SVS2000 (Trst)",
    SVS2010: "SVS2010 (Koper)",
    ellipsoidal: "elipsoidne",
  },
  input: "Kaj želite transformirati",
  point: "Točka",
  list: "Seznam",
  files: "Datoteke",

  easting: "vzhod",
  northing: "sever",
  latitude: "širina",
  longitude: "dolžina",
  height: "elipsoidna višina",
  heightIn: (system) => `višina v ${system}`,
  pointHelp: "Rezultat se izpiše med tipkanjem.",
  example: "Pokaži primer",
  copy: "Kopiraj",
  copied: "Kopirano",

  listLabel: "V vsaki vrstici ena točka",
  listName: "seznam",
  listHelp: (order) =>
    `Vrstni red je ${order}, spredaj je lahko oznaka točke. Ločila so presledki, tabulatorji ali podpičja.`,
  drop: "Povlecite datoteke sem ali jih izberite",
  formats: "SHP z vsemi deli, GeoPackage, GeoJSON, DXF, CSV, TXT, XLSX, LAS, slike, ZIP …",
  sending: "Pošiljanje",
  waiting: "Čakanje v vrsti",
  working: "Transformiranje",
  cancel: "Prekliči",
  download: "Prenesi",
  downloadAll: "Prenesi s poročilom",
  downloadResult: "Samo rezultat",
  report: "Poročilo (v angleščini)",
  counts: {
    transformed: "Transformirane točke",
    outside: "Zunaj območja",
    unreadable_lines: "Neprebrane vrstice",
    other_lines: "Nespremenjene vrstice",
  },
  residual: "Največje odstopanje umestitve",
  statuses: {
    done: "Transformirano",
    incomplete: "Delno transformirano",
    skipped: "Izpuščeno",
    failed: "Ni transformirano",
  },
  options: {
    decimals: "Decimalna mesta",
    columns: "Stolpci, najprej vzhod",
    wkt: "Stolpci z WKT",
    separator: "Ločilo",
    format: "Format",
    positions: "Mesta, najprej vzhod",
    size: "Velikost slike v metrih",
    fit: "Umestitev slike",
  },
  choices: {
    decimals: "privzeto",
    "decimals full": "vsa",
    separator: "samodejno",
    "separator \t": "tabulator",
    "separator  ": "presledek",
    format: "po imenu",
    fit: "pomik in merilo",
    "fit shift": "samo pomik",
    "fit affine": "afina",
  },
  forAllFiles: "Te možnosti veljajo za vse datoteke.",
  clearOptions: "Počisti možnosti",
  tryWith: "Poskusi z",

  map: "Karta",
  mapLabel: "Podatki na trikotnikih modela.",
  bareMapLabel: "Podatki na karti Slovenije.",
  mapKeys: "Karto premikate s puščicami.",
  zoomIn: "Približaj",
  zoomOut: "Oddalji",
  zoomFit: "Pokaži vse podatke",
  triangles: "Mreža prikazuje trikotnike modela.",
  theArrow: "Nova lega; puščica je pomik v merilu",
  sampled: "Karta in pomik kažeta enakomeren vzorec.",
  outsideOnMap: "Zunaj območja (na robu, če niso v pogledu)",
  shift: "Pomik",
  shiftEast: "Vzhod",
  shiftNorth: "Sever",
  tiePoints: "Vezne točke trikotnika",
  number: "Št.",
  parameters: "Parametri trikotnika",
  symbols: "Ime",

  newestModel: (name) =>
    `Vsedržavni model trikotniške transformacije ${name} (GURS), s točnostjo, ki je v večjem delu Slovenije boljša od 10\u00a0cm.`,
  model: (name) => `Trikotniški model ${name.replace("not official", "ni uraden")}.`,
  notCadastral: "V katastrskih postopkih ne nadomešča lokalne transformacije.",
  notByGurs: "To ni storitev Geodetske uprave",
  grids: (names) => `Višinske mreže: ${names} (GURS, CC BY 4.0).`,
  runCommand: "Za prenos zaženite ta ukaz in nato pritisnite »Poskusi znova«:",
  modelFiles:
    "Če datoteko Geodetske uprave že imate, jo izberite: Trikotniska_transformacija_4.zip ali GK2TM_VVT4.csv.",
  gridFiles: "Če datoteko z mrežo že imate, jo izberite.",
  chooseFile: "Izberi datoteko",

  place: (text) => text.replace(/^[a-z]+(?= \d)/, (word) => PLACES[word] ?? word),
  causes: {
    swapped: "Videti je, da sta osi zamenjani: v geodeziji kaže os x proti severu.",
    offset: "Števila so videti kot druga oblika D48/GK, s 5.000.000 ali brez.",
    degrees: "Števila so videti kot stopinje in ne kot metri.",
    metres: "Števila so videti kot metri in ne kot stopinje.",
    zero: "V starih podatkih 0 0 pomeni »ni izmerjeno«.",
    not_finite: "Koordinata ni končno število.",
    beyond: "Model pokriva Slovenijo z okolico, ETRS89 pa Evropo.",
  },
  notices,
  remedies,
};
