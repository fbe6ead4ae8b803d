package cli_test

import (
	"encoding/json"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/testkit/soak"
)

// TestTearEverywhere pulls the tag away at each APDU of each changing command, and again in the retry.
func TestTearEverywhere(t *testing.T) {
	t.Parallel()
	for name, c := range changes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			soak.Sample(t, 3)
			start := newWorld(t)
			start.do(c.before)
			apdus := strings.Count("\n"+start.clone(t).do(c.command+" --trace").stderr, "\n> ")
			codes := map[int]int{}
			for n := 1; n <= apdus; n++ {
				w := start.clone(t)
				code := w.run(c.command, "--mock-tear", strconv.Itoa(n)).code
				codes[code]++
				if code != 0 {
					code = w.run(c.command, "--mock-tear", strconv.Itoa(1+n%3)).code
				}
				switch code {
				case 4, 6:
					w.do(c.command)
				case 0:
				default:
					t.Fatalf("tear at APDU %d: exit %d", n, code)
				}
				w.do(c.after)
			}
			// Only STOP may be lost unnoticed, and only `tag id` changes nothing that a user can see.
			if codes[0] > 1 || codes[4] == 0 || (codes[6] == 0 && name != "new epoch") || codes[0]+codes[4]+codes[6] != apdus {
				t.Errorf("exit codes over %d APDUs: %v", apdus, codes)
			}
			t.Logf("%d tear points", apdus)
		})
	}
}

// TestTheErrorSettlesATornPayment pastes the command from the error into a shell.
func TestTheErrorSettlesATornPayment(t *testing.T) {
	t.Parallel()
	needTool(t, "sh")
	w := newWorld(t)
	w.write("meter.yaml", `{name: meter, fields: {credit: {type: uint, size: 1}, until: {type: time}, note: {type: text, size: 20}},
		methods: {pay: [{subtract: {credit: 3}}, {set: {until: $until, note: $note}}, {return: [credit]}]}}`)
	w.do(taken + "maker class create @meter.yaml; maker object install meter credit=10")
	torn := w.run("maker object call meter pay until=2h --json --mock-tear 4 --now -1m", "note=it's $5; ok")
	var got struct {
		Error struct {
			Code      int
			Message   string
			RequestID string `json:"request_id"`
		}
	}
	check(t, json.Unmarshal([]byte(torn.stdout), &got))
	_, settle, _ := strings.Cut(got.Error.Message, "exactly once: ")
	if torn.code != 6 || got.Error.Code != 6 || !strings.HasSuffix(settle, "--request-id "+got.Error.RequestID) {
		t.Fatalf("exit %d: %s", torn.code, torn.stdout)
	}
	out, err := exec.Command("sh", "-c", settle+" --json --now 1h").Output()
	if want := `{"result":{"credit":7},"request_id":"` + got.Error.RequestID + `","repeat":true,"vouched_by":"maker","id":"0a"}` + "\n"; err != nil || string(out) != want {
		t.Errorf("%s gave %s (%v)", settle, out, err)
	}
}
