package datum

import (
	"errors"
	"io"
	"os"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

func sorted(t *rapid.T, data []Datum, runLength int) (groups [][]Datum) {
	sorter := Sorter{RunLength: runLength}
	for i := range data {
		if err := sorter.Add(&data[i]); err != nil || len(sorter.pending) >= runLength {
			t.Fatalf("holds %d data, %v", len(sorter.pending), err)
		}
	}
	err := sorter.Finish()
	for err == nil {
		var group []Datum
		if group, err = sorter.NextGroup(); err == nil {
			groups = append(groups, group)
		}
	}
	if !errors.Is(err, io.EOF) || sorter.Close() != nil {
		t.Fatal(err)
	}
	return groups
}

func TestSortingOnDiskEqualsSortingInMemory(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	rapid.Check(t, func(t *rapid.T) {
		data := make([]Datum, rapid.IntRange(0, 40).Draw(t, "count"))
		for i := range data {
			data[i] = Datum{
				Place:  Place{File: "a", Line: i + 1},
				Series: Series{Market: rapid.SampledFrom([]string{"A", "B"}).Draw(t, "market"), Role: rapid.SampledFrom([]events.CurveRole{"", events.RoleDiscount}).Draw(t, "role")},
				Point: Point{
					Time:  time.Unix(rapid.Int64Range(1, 3).Draw(t, "time"), 0).UTC(),
					Node:  period.Node{Tenor: period.Period{Months: rapid.IntRange(1, 2).Draw(t, "tenor")}},
					Value: float64(rapid.IntRange(0, 2).Draw(t, "value")),
				},
			}
		}
		inMemory, onDisk := sorted(t, data, 1000), sorted(t, data, rapid.IntRange(1, 10).Draw(t, "run"))
		flat := slices.Concat(onDisk...)
		inTimeOrder := slices.IsSortedFunc(flat, func(a, b Datum) int { return a.Time.Compare(b.Time) })
		if !slices.EqualFunc(inMemory, onDisk, slices.Equal) || len(flat) != len(data) || !inTimeOrder {
			t.Fatalf("in memory %v\non disk %v", inMemory, onDisk)
		}
	})
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%d temporary files are left", len(left))
	}
}
