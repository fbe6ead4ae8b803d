package doctor

import (
	"maps"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

func TestTraceableCards(t *testing.T) {
	for name, c := range map[string]struct {
		answers                 answers
		expected, check, detail string
	}{
		"private":         {nil, "", "uid", "changed"},
		"fixed UID":       {answers{readUID: fixedUID + "9000"}, "uid=warning", "uid", "any reader can follow"},
		"field stays on":  {answers{readUID: "081122339000"}, "uid=warning", "uid", "08112233 is marked as random"},
		"reader tells no": {answers{readUID: "6A81"}, "uid=skipped", "uid", "does not tell"},
		"quiet manager":   {answers{selectEmpty: "6F009000"}, "", "serial", "gives no serial"},
		"CPLC":            {answers{selectEmpty: "9000", readCPLC: "9F7F2A" + cplc(serial) + "9000"}, "serial=warning", "serial", "CPLC"},
		"CPLC, ISO class": {answers{selectVisa: "9000", readCPLCISO: cplc(serial) + "9000"}, "serial=warning", "serial", "CPLC"},
		"CPLC cut short":  {answers{selectGP: "9000", readCPLC: serial + "9000"}, "serial=warning", "serial", "CPLC"},
		"blank numbers": {
			answers{selectEmpty: "9000", readCPLC: "9F7F2A" + cplc("00000000") + "9000", readCIN: "4502FFFF9000", readKDD: "CF009000"},
			"", "serial", "gives no serial",
		},
		"other numbers": {
			answers{selectEmpty: "9000", readCIN: "4504" + serial + "9000", readKDD: "CF04" + serial + "9000"},
			"serial=warning", "serial", "card image number and its key diversification data",
		},
		"version 2":          {answers{}, "", "applet", "applet, version 2"},
		"version 1":          {answers{greetV2: "6D00", greetV1: greeting(protocol.HelloAnswerSize)}, "", "applet", "applet, version 1"},
		"newer applet":       {answers{selectApplet: "029000"}, "applet=failed", "applet", "version 2"},
		"leaves at SELECT":   {answers{selectApplet: ""}, "card=failed " + noApplet, "card", "left"},
		"leaves at the UID":  {answers{readUID: ""}, "uid=failed serial=skipped", "uid", "left"},
		"leaves at manager":  {answers{selectGP: ""}, "serial=failed", "serial", "left"},
		"leaves at GET DATA": {answers{selectEmpty: "9000", readCIN: ""}, "serial=failed", "serial", "left"},
	} {
		t.Run(name, func(t *testing.T) {
			tag := goodTag()
			maps.Copy(tag.answers, c.answers)
			r := fakeMachine(tag).run(t.Context(), healthy(t))
			want(t, r, c.expected)
			wantDetail(t, r, c.check, c.detail)
			if connected := !strings.HasPrefix(c.expected, "card="); tag.closed != connected {
				t.Errorf("closed is %v", tag.closed)
			}
		})
	}
}

func TestTheLongestExamination(t *testing.T) {
	tag := goodTag()
	tag.answers[selectVisa] = "9000"
	want(t, fakeMachine(tag).run(t.Context(), healthy(t)), "")
	tag.wantLog(t, selectApplet, greetV2, readUID, powerCycle, readUID, selectEmpty, selectGP, selectVisa,
		readCPLC, readCPLCISO, readCIN, readCINISO, readKDD, readKDDISO)
}

func TestAContactCardIsNotAskedForItsUID(t *testing.T) {
	tag := goodTag()
	tag.atr = []byte{0x3B, 0xD5, 0x18, 0xFF, 0x81, 0x91, 0xFE}
	want(t, fakeMachine(tag).run(t.Context(), healthy(t)), "uid=skipped")
	tag.wantLog(t, selectApplet, greetV2, selectEmpty, selectGP, selectVisa)
}

func TestACardWithoutTheApplet(t *testing.T) {
	o, blank := healthy(t), newCard(answers{readUID: fixedUID + "9000"})
	r := fakeMachine(blank).run(t.Context(), o)
	want(t, r, "applet=failed uid=skipped serial=skipped")
	wantFailure(t, r, fault.NoTag, "load the applet")
	blank.wantLog(t, selectApplet)

	o.Reader = "R0"
	r = fakeMachine(blank).run(t.Context(), o)
	want(t, r, "applet=failed uid=warning")
	wantDetail(t, r, "applet", "no rfidctl applet")
}

func TestSeveralCards(t *testing.T) {
	want(t, fakeMachine(newCard(nil), nil, goodTag()).run(t.Context(), healthy(t)), "card=skipped")
	want(t, fakeMachine(goodTag(), goodTag()).run(t.Context(), healthy(t)), "card=warning")
}
