// What `payload.py` gives the report, and what its scripts make of it. Only the type check reads this file.

type Point = [number, number];
type Numbers = Float64Array | Float32Array | Int32Array;
type Values = Record<string, number>;

interface Packed {
  kind: "steps" | "codes" | "f4" | "f8";
  bytes: string;
  distinct?: Packed;
}

/** Its arrays are places in `ScoringData.arrays`. */
interface ScenarioObjective {
  channel: number;
  whole: number | null;
  statistic: "mean" | "worst" | "cvar";
  tail: number;
  rank: number;
  detectedOnly: boolean;
}

interface ScoringData {
  sites: number[];
  objectives: Record<string, ScenarioObjective | { base: number; prices: number } | null>;
  judge: string;
  watch: number;
  impact: { name: string; channel: number } | null;
  reliability: number | null;
  pairs: [number, number];
  caps: { text: string; most: number; prices: number }[];
  levels: { text: string; name: string; limit: number }[];
  channels: { offsets: number; scenario: number; value: number | null; missed: number; weight: number }[];
  arrays: Packed[];
}

/** One kind of loss, by location. */
interface Channel {
  column: Map<number, number>;
  offsets: Numbers;
  scenario: Numbers;
  value: Numbers | null;
  missed: Numbers;
  weight: Numbers;
  total: number;
  reliability: Numbers | null;
}

/** Each scenario's detections by one layout, best first. */
interface Alarms {
  channel: Channel;
  offsets: Int32Array;
  slot: Int32Array;
  loss: Float64Array;
  fires: number[];
}

interface MapData {
  nodes: Point[];
  kind: number[];
  links: string[];
  ends: Point[];
  bends: Record<number, Point[]>;
  note: string;
  onPipes: boolean;
  sources: number[];
  timed: boolean;
}

interface Layout {
  name: string;
  title: string;
  series: string;
  finder: string;
  marker: string;
  sensors: number[];
  values: Values;
  /** What is proven about it. */
  claims: string[];
  /** The layout that it was edited from. */
  base?: Layout;
}

interface Report extends Searched {
  measures: Record<string, Measure & { meaning: string }>;
  names: string[];
  columns: string[];
  objectives: string[];
  /** The measures that count sensors or money. */
  spent: string[];
  axes: [string, string];
  primary: string;
  events: string;
  /** "sensor", or "pressure logger". */
  device: string;
  /** The measures that are shown large. */
  figures: string[];
  reach: Record<string, { none: number; everywhere: number }>;
  markers: Record<string, { color: string; symbol: string; size: number }>;
  suggested: string | null;
  first: string;
  /** The layouts that the text names by number. */
  cited: string[];
  envelope: { count: number; budget: number | null; values: Record<string, number[]> }[];
  locations: string[];
  points: (Point | null)[];
  degrees: (Point | null)[] | null;
  whyNoDegrees: string;
  fixed: number[];
  forbidden: number[];
  map: MapData | null;
  layouts: (Omit<Layout, "values"> & { values: number[] })[];
  leftOut: number;
  rivals: Record<string, string>;
  benefit: { effort: string; steps: string[]; knee: number | null } | null;
  plan: {
    existing: number[];
    /** Existing sensors at nodes that the model no longer has. */
    gone: string[];
    installCosts: number[] | null;
    removalCost: number;
    /** The own columns of the sheet of sites: a heading, and the cells by ID. */
    remarks: [string, Record<string, string>][];
  };
  scoring: ScoringData | null;
  /** For leaks: by a layout's name, the percentage of each pipe's leaks that it locates. */
  located: Record<string, number[]> | null;
}

/** What to do at one site. */
interface Task {
  sensor: string;
  site: number;
  action: "keep" | "install" | "remove";
  cost: number | null;
  detects: number | null;
  remarks: string[];
}

interface Alternative {
  site: number;
  values: Values;
  breaks: string[];
}

/** How well one layout watches each source. */
interface Watch {
  share: Float64Array;
  minutes: Float64Array;
}

/** Nodes or pipes of one colour. */
interface Shade {
  name: string;
  colour: string;
  members: number[];
  onPipes: boolean;
  size: number;
}

/** Something that the map singles out. */
interface Mark {
  kind: string;
  at: Point;
  text: string;
}

interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}
