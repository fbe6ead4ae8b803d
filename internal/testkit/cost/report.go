package cost

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

func (m Model) String() string {
	return fmt.Sprintf("%.1f ms: bytecode %.1f, Util %.1f, keys %.1f, inits %.1f, cipher %.1f, random %.1f, writes %.1f, air %.1f",
		ms(m.Total()), ms(m.Bytecode), ms(m.Util), ms(m.Keys), ms(m.Inits), ms(m.Cipher), ms(m.Random), ms(m.Writes), ms(m.Air))
}

func ms(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// Report says where a tap's time goes on this card: the model, the calls to the card in order, and
// the applet's methods, dearest first. A method's line leaves out the methods that it calls.
func (c Card) Report(stats javacard.Stats, traffic Traffic) string {
	var report strings.Builder
	fmt.Fprintf(&report, "%s, modelled: %v\n", c.Name, c.Price(stats, traffic))
	fmt.Fprintf(&report, "%d APDUs, %d bytes, %d bytecodes, %d method calls, %d Util calls\n",
		traffic.APDUs, traffic.Bytes, stats.Bytecodes, stats.Calls, stats.UtilCalls())
	fmt.Fprintf(&report, "cryptography: %v\nwrites: %v\n\n", stats.Ops, stats.Stores)

	price := func(m javacard.Method) time.Duration { return c.priceWork(m.Work).Total() }
	methods := slices.Clone(stats.Methods)
	slices.SortStableFunc(methods, func(a, b javacard.Method) int { return cmp.Compare(price(b), price(a)) })
	fmt.Fprintln(&report, "    ms  calls  bytecodes  copies  fills  compares  shorts  method")
	for _, m := range methods {
		fmt.Fprintf(&report, "%6.2f %6d %10d %7d %6d %9d %7d  %s\n",
			ms(price(m)), m.Calls, m.Bytecodes, m.Copies, m.Fills, m.Compares, m.Shorts, m.Name)
	}
	return report.String()
}
