package since

import "testing"

func TestVersion(t *testing.T) {
	type record struct {
		Name  string
		Added int `since:"2"`
	}
	type file struct {
		Records []record
		ByName  map[string]*record
		List    []string `since:"2"`
	}
	for i, c := range []struct {
		value any
		want  int
	}{
		{nil, 1},
		{[]byte{1}, 1},
		{file{Records: []record{{Name: "old"}}, ByName: map[string]*record{"none": nil}, List: []string{}}, 1},
		{&file{List: []string{""}}, 2},
		{file{Records: []record{{}, {Added: 1}}}, 2},
		{file{ByName: map[string]*record{"new": {Added: 1}}}, 2},
	} {
		if got := Version(c.value); got != c.want {
			t.Errorf("case %d: got version %d, want %d", i, got, c.want)
		}
	}
}
