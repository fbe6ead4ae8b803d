package ledger

import "testing"

func testLeft(t *testing.T, location string) {
	l, ids := open(t, location, "a"), sequence(2)
	list, other := load(t, l, ids), load(t, open(t, location, "a"), ids)
	wantLeft := func(want bool) {
		t.Helper()
		left, err := list.Left(ctx)
		must(t, err)
		equal(t, left, want)
	}
	finish := func(marker string) {
		t.Helper()
		_, err := provision(other, marker)
		must(t, err)
	}
	wantLeft(true)
	bind(t, other, "destroyed")
	bind(t, other, "torn")
	wantLeft(true)
	finish("torn")
	wantLeft(true)
	must(t, l.Release(ctx, ids[0]))
	wantLeft(true)
	equal(t, bind(t, list, "new").ID, ids[0])
	finish("new")
	wantLeft(false)
}
