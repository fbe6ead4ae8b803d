package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

type watchOptions struct {
	call      string
	pinned    string // call by its class's id, so that a namesake imported later changes nothing
	arguments []string
	reencrypt bool
	count     int
}

func (a *app) tagWatchCommand() *cobra.Command {
	var o watchOptions
	cmd := &cobra.Command{
		Use:   "watch [ARG=VALUE...] [--call CLASS.METHOD] [--reencrypt] [--count N]",
		Short: "Serve each tag that arrives, as a gate or a re-encryption pad",
		Long: `Unlock once, then serve each tag that arrives and print a line for it, until Ctrl-C. Refused
and foreign cards and a replugged reader do not stop it, and keys imported meanwhile are
used from the next tap. --reader may be repeated.

A tag that leaves during a call and comes back within ten minutes gets the same request
id, so the call counts once.

It waits for ever unless --wait is on the command line. A folder of mock tags is presented
once, and is watched for more until --count is reached.`,
		Example: `rfidctl tag watch --call ticket.admit
rfidctl tag watch --call purse.pay amount=250 --json
rfidctl tag watch --reencrypt`,
		RunE: a.withDomain(func(d *domain.Domain, args []string) error {
			o.arguments = args
			return a.tagWatch(d, o)
		}),
	}
	cmd.Flags().StringVar(&o.call, "call", "", "call this `CLASS.METHOD` on each tag")
	cmd.Flags().BoolVar(&o.reencrypt, "reencrypt", false, "re-encrypt every identifier on each tag that this domain owns")
	cmd.Flags().IntVar(&o.count, "count", 0, "stop after `N` cards")
	return cmd
}

// request checks the call with the key store as it is now.
func (o watchOptions) request(d *domain.Domain) (request, error) {
	c, method, err := d.SplitMethod(cmp.Or(o.pinned, o.call))
	if err != nil {
		return request{}, err
	}
	return newRequest(d, c, method, o.arguments, "")
}

func (o *watchOptions) check(d *domain.Domain) error {
	if _, err := class.ParseAssignments(o.arguments); err != nil {
		return err
	}
	switch {
	case o.call == "" && len(o.arguments) > 0:
		return fault.New(fault.Input, "%s is an argument for a call", text.Quote(o.arguments[0])).Hint("name the method with --call CLASS.METHOD")
	case o.reencrypt && d.Store().Contents().IsStation:
		return fault.New(fault.Refused, "a station cannot re-encrypt other domains' identifiers").
			Hint("leave --reencrypt out: every tap re-encrypts this domain's own")
	case o.call == "":
		return nil
	}
	r, err := o.request(d)
	if err == nil {
		o.pinned = r.Class.ID.String() + "." + r.Method
	}
	if fault.KindOf(err) == fault.Refused && d.Store().Contents().IsStation {
		d.Warn(fmt.Sprintf("%v; tags are refused until this station imports keys that permit %s", err, o.call))
		return nil
	}
	return err
}

// settleWithin is how long a torn call waits for its tag. Later, the tag has come for another.
const settleWithin = 10 * time.Minute

// A gate serves tags, from several readers at once.
type gate struct {
	*app
	watchOptions
	d *domain.Domain

	mu     sync.Mutex
	served int
	torn   map[string]tornRequest // by tag id
}

type tornRequest struct {
	request
	at time.Time
}

func (a *app) tagWatch(d *domain.Domain, o watchOptions) error {
	s, err := a.source()
	if err == nil {
		err = a.checkCount(o.count)
	}
	if err == nil {
		err = o.check(d)
	}
	if err != nil {
		return err
	}
	if !a.cmd.Flags().Changed("wait") {
		s.Wait = 0
	}
	s.Linger = o.count > 0
	if isTerminal(a.Err) && !s.IsMock() {
		a.note("Waiting for tags. Ctrl-C stops.")
	}
	ctx, stop := context.WithCancel(a.ctx)
	defer stop()
	g := &gate{app: a, watchOptions: o, d: d, torn: map[string]tornRequest{}}
	return s.Each(ctx, func(reader string, tag apdu.Transport, err error) {
		turn := g.nextTurn()
		if o.count == 0 || turn <= o.count {
			g.report(g.serve(reader, tag, err))
		}
		// A gate whose output is gone would spend tickets without opening.
		if turn == o.count || a.outputFailed() {
			stop()
		}
	}, a.warn)
}

func (g *gate) nextTurn() int {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.served++
	return g.served
}

// A sighting is the line for one card.
type sighting struct {
	Time   string `json:"time"`
	Reader string `json:"reader"`
	Status string `json:"status"`
	*domain.Identity
	*callResult
	Reencrypted int      `json:"reencrypted,omitempty"`
	Error       *failure `json:"error,omitempty"`
}

var statuses = map[fault.Kind]string{
	fault.Other: "failed", fault.Input: "failed", fault.Locked: "failed",
	fault.NoTag: "unread", fault.Refused: "refused", fault.Torn: "torn",
}

func (g *gate) serve(reader string, tag apdu.Transport, err error) sighting {
	line := sighting{Time: g.now().UTC().Format(time.RFC3339), Reader: reader, Status: "ok"}
	if err == nil {
		if err := g.d.Store().Reload(); err != nil {
			g.warn(fmt.Sprintf("going on with the keys in memory, since the key store cannot be read again: %v", err))
		}
		t := g.d.Tap(tag)
		err = g.work(t, &line)
		t.Stop()
	}
	if err != nil {
		line.Status, line.Error = statuses[fault.KindOf(err)], failureOf(err)
	}
	return line
}

func (g *gate) work(t *domain.Tap, line *sighting) error {
	id, err := t.Identify()
	if err != nil {
		return err
	}
	line.Identity = &id
	if g.reencrypt {
		// On a tag that is not ours, the tap has re-encrypted all that it can.
		if line.Reencrypted = 1; id.Role == "owner" {
			if _, line.Reencrypted, err = t.Reencrypt(); err != nil {
				return err
			}
		}
	}
	// The call goes last, so that a line with an error never hides one that was applied.
	if g.call != "" {
		line.callResult, err = g.callOnce(t, id.ID)
	}
	return err
}

// callOnce makes the call, or repeats the one that this tag left in the middle of.
func (g *gate) callOnce(t *domain.Tap, id string) (*callResult, error) {
	g.mu.Lock()
	maps.DeleteFunc(g.torn, func(_ string, r tornRequest) bool { return time.Since(r.at) > settleWithin })
	r, unsettled := g.torn[id]
	g.mu.Unlock()
	var err error
	if !unsettled {
		if r.request, err = g.request(g.d); err != nil {
			return nil, err
		}
	}
	answer, err := g.send(t, r.request)
	g.mu.Lock()
	defer g.mu.Unlock()
	if _, left := errors.AsType[tornCall](err); left {
		g.torn[id] = tornRequest{r.request, time.Now()}
	}
	if err != nil {
		return nil, err
	}
	delete(g.torn, id)
	return resultOfCall(r.request, answer), nil
}

func (g *gate) report(line sighting) {
	if g.json {
		g.jsonLine(line)
		return
	}
	var words []string
	if line.Identity != nil {
		words = append(words, line.ID)
	}
	if line.Reencrypted > 0 {
		words = append(words, "re-encrypted "+counted(line.Reencrypted, "identifier"))
	}
	if line.callResult != nil {
		for _, v := range line.Result {
			words = append(words, v.Name+"="+shellWord(strings.ReplaceAll(v.String(), "\n", "; ")))
		}
		words = append(words, choose(line.Repeat, "(applied by an earlier tap)", ""))
	}
	how := green
	if line.Error != nil {
		how, words = red, append(words, line.Error.Message)
	}
	g.write(fmt.Appendf(nil, "%s  %s  %s\n", line.Time, paint(g.Out, how, fmt.Sprintf("%-7s", line.Status)), text.Escape(strings.Join(trimmed(words), "  "))))
}
