// The shapes that the pages' scripts share. Only the type check reads this file.

type Column = (string | number | null)[];
type PlotLayout = Record<string, any>;

interface Trace {
  name?: string;
  type?: string;
  x?: Column;
  y?: Column;
  z?: Column;
  hovertext?: string[];
  dimensions?: { label: string; values: number[]; tickformat?: string }[];
  [setting: string]: any;
}

interface Plot extends HTMLElement {
  data: Trace[];
  layout: PlotLayout;
  on?: (event: string, listener: (event: any) => void) => void;
}

declare const Plotly: {
  react(plot: HTMLElement, traces: Trace[], layout: PlotLayout, config: object): Promise<void>;
  relayout(plot: Element, change: PlotLayout): Promise<void>;
  toImage(plot: Plot | { data: Trace[]; layout: PlotLayout }, options: object): Promise<string>;
  Plots: { resize(plot: Element): void };
};

interface Measure {
  label: string;
  title: string;
  unit: string;
  maximise: boolean;
}

interface HistoryRow {
  generation: number;
  evaluations: number;
  seconds: number;
  hypervolume: number;
  front: number;
  diversity?: number;
  contributions?: Record<string, number>;
}

interface Searched {
  history: HistoryRow[];
  replay: { generation: number; values: Record<string, number[]> }[];
  measures: Record<string, Measure>;
}

interface LiveState {
  history: HistoryRow[];
  ending: string | null;
  values?: Record<string, number[]>;
  measures?: Record<string, Measure>;
  best?: Record<string, number>;
}
