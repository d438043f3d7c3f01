package lease

import (
	"cmp"
	"slices"
)

// share divides the markets evenly among the members, and moves as few as it can. Every member
// computes it from the same inputs, so they agree without talking.
func share(markets, members []string, owners map[string]string) map[string]string {
	targets := make(map[string]string, len(markets))
	if len(members) == 0 {
		return targets
	}
	held := map[string]int{}
	for _, market := range markets {
		held[owners[market]]++
	}
	// Those who hold most get the odd markets.
	members = slices.SortedFunc(slices.Values(members), func(a, b string) int {
		return cmp.Or(cmp.Compare(held[b], held[a]), cmp.Compare(a, b))
	})
	room := map[string]int{}
	for i, member := range members {
		room[member] = len(markets) / len(members)
		if i < len(markets)%len(members) {
			room[member]++
		}
	}
	var moving []string
	for _, market := range slices.Sorted(slices.Values(markets)) {
		if owner := owners[market]; room[owner] > 0 {
			targets[market] = owner
			room[owner]--
		} else {
			moving = append(moving, market)
		}
	}
	for _, member := range slices.Sorted(slices.Values(members)) {
		for _, market := range moving[:room[member]] {
			targets[market] = member
		}
		moving = moving[room[member]:]
	}
	return targets
}
