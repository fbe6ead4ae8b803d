package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

type tagBenchOptions struct {
	calls, arguments []string
	count            int
}

func newTagBenchCommand(env *environment) *cobra.Command {
	var o tagBenchOptions
	cmd := &cobra.Command{
		Use:   "bench [ARG=VALUE...] [--call CLASS.METHOD] [--count N]",
		Short: "Time real taps, APDU by APDU",
		Long: `Tap the tag on the reader several times, and time each APDU as this machine sees it: the
card, the air, the reader and its driver together. The taps are real, so a method that
writes changes the object each time.`,
		Example: "rfidctl tag bench\nrfidctl tag bench --call ticket.admit --yes",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			o.arguments = args
			return runTagBench(env.console, env.settings, env.tags, d, o)
		}),
	}
	cmd.Flags().StringArrayVar(&o.calls, "call", nil, "call this `CLASS.METHOD` in each tap")
	cmd.Flags().IntVar(&o.count, "count", 0, "make `N` taps (default: 10, or 1 if the method writes)")
	return cmd
}

// A timing is one APDU of a tap, or the whole tap, over all the taps.
type timing struct {
	Name     string  `json:"name"`
	Sent     int     `json:"sent"`
	Received int     `json:"received"`
	Median   float64 `json:"median_ms"`
	Min      float64 `json:"min_ms"`
	Max      float64 `json:"max_ms"`

	samples []time.Duration
}

func (t *timing) summarise() {
	slices.Sort(t.samples)
	ms := func(i int) float64 { return float64(t.samples[i].Microseconds()) / 1000 }
	t.Min, t.Median, t.Max = ms(0), ms(len(t.samples)/2), ms(len(t.samples)-1)
}

// timings are the APDUs of the taps, by position. A tap of another shape than the last, as when the
// first has to find the right token, starts them afresh.
type timings struct {
	APDUs []timing `json:"apdus"`
	Total timing   `json:"total"`
	Taps  int      `json:"taps"`
}

func (all *timings) add(tap []timing) {
	if !slices.EqualFunc(all.APDUs, tap, func(a, b timing) bool { return a.Name == b.Name }) {
		*all = timings{APDUs: make([]timing, len(tap))}
	}
	total, took := timing{Name: "total"}, time.Duration(0)
	for i, t := range tap {
		total.Sent += t.Sent
		total.Received += t.Received
		took += t.samples[0]
		t.samples = append(t.samples, all.APDUs[i].samples...)
		t.summarise()
		all.APDUs[i] = t
	}
	total.samples = append([]time.Duration{took}, all.Total.samples...)
	total.summarise()
	all.Total = total
	all.Taps++
}

func runTagBench(console *ui.Console, settings *settings, tags *tagSource, d *domain.Domain, o tagBenchOptions) error {
	s, err := tags.readers()
	if err != nil {
		return err
	}
	g, err := newGate(d, gate.Options{Calls: o.calls, Arguments: o.arguments})
	if err != nil {
		return err
	}
	defer g.Close()
	requests, err := g.Requests()
	if err != nil {
		return err
	}
	if slices.ContainsFunc(requests, func(r gate.Request) bool { return r.Counts }) {
		o.count = max(o.count, 1)
		if err := console.Confirm("really call %s %s", strings.Join(o.calls, " and "), ui.Counted(o.count, "time")); err != nil {
			return err
		}
	}
	var all timings
	var tap []timing
	s.Timed = func(command, answer []byte, took time.Duration) {
		tap = append(tap, timing{Name: protocol.StepName(command[1]), Sent: len(command), Received: len(answer), samples: []time.Duration{took}})
	}
	for range cmp.Or(o.count, 10) {
		tap = nil
		err := tags.connect(s, func(tag *reader.Tag) error {
			defer g.Left(tag.Reader) // each tap stands for a new presentation
			return g.Serve(reader.Arrival{Reader: tag.Reader, Tag: tag}).Err
		})
		if err != nil {
			return adviseRetry(settings, d, callOptions{}, err)
		}
		all.add(tap)
		s.Wait = 0 // the tag is on the reader now
	}
	var rows ui.Table
	for _, t := range append(slices.Clone(all.APDUs), all.Total) {
		rows.Add(t.Name, t.Sent, t.Received, fmt.Sprintf("%.2f", t.Median), fmt.Sprintf("%.2f", t.Min), fmt.Sprintf("%.2f", t.Max))
	}
	return console.Print(all, func() {
		console.Table(rows, "APDU", "SENT", "RECEIVED", "MEDIAN MS", "MIN MS", "MAX MS")
		console.Note("Measured over %s%s.", ui.Counted(all.Taps, "tap"), ui.Choose(s.IsMock(), " of a mock tag, which says nothing about a card", ""))
	})
}
