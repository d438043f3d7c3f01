package newest

import (
	"slices"
	"testing"

	"github.com/volstream/volstream/services"
)

func TestAReplacedInputGoesToTheBack(t *testing.T) {
	var q Queue
	inputs := []*services.Input{{Subject: "a"}, {Subject: "b"}, {Subject: "c"}, {Subject: "a"}}
	for _, in := range inputs {
		q.Put(in)
	}
	if got := q.Take(); !slices.Equal(got, inputs[1:]) {
		t.Errorf("took %v, want %v", got, inputs[1:])
	}
	if q.Len() != 0 {
		t.Errorf("%d inputs still wait", q.Len())
	}
}
