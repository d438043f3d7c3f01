package lease

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// Beat is the time between heartbeats.
const Beat = 500 * time.Millisecond

const (
	groupSubject = "volstream.members"
	// Silence is counted in this member's own beats, so that its own pause condemns nobody.
	// A member that is silent for suspectBeats is gone if NATS knows no connection of it, and one
	// that is silent for deadBeats is gone in any case.
	suspectBeats = 3
	deadBeats    = 10
)

// Group is this process's view of the running replicas. It decides only when a lease is taken over:
// a wrong guess costs a handover, and fencing keeps it safe.
type Group struct {
	conn          *nats.Conn
	self          heartbeat
	report        func() json.RawMessage
	changed       chan struct{}
	subscriptions []*nats.Subscription

	mu    sync.Mutex
	peers map[string]*peer
	// settled counts the beats since this member last reconnected; the others may be slower to.
	settled    int
	reconnects uint64
}

type heartbeat struct {
	Member   string   `json:"member"`
	Services []string `json:"services"`
	// News asks the others to look at the leases and the markets now.
	News    bool            `json:"news,omitempty"`
	Leaving bool            `json:"leaving,omitempty"`
	Report  json.RawMessage `json:"report,omitempty"`
}

// Peer is what another member last said, and when that was heard.
type Peer struct {
	Services []string
	Report   json.RawMessage
	Heard    time.Time
}

type peer struct {
	Peer
	silent int
}

// Join announces a new member that runs the given services. report, if not nil, gives what each
// heartbeat tells the others, and is called from any goroutine.
func Join(conn *nats.Conn, services []string, report func() json.RawMessage) (*Group, error) {
	host, _ := os.Hostname() // Only a hint for whoever reads the leases.
	host, _, _ = strings.Cut(strings.Join(strings.Fields(host), "-"), ".")
	g := &Group{
		conn: conn, report: report, self: heartbeat{Member: host + "-" + rand.Text()[:8], Services: services},
		changed: make(chan struct{}, 1), peers: map[string]*peer{}, settled: deadBeats, reconnects: conn.Stats().Reconnects,
	}
	for subject, handler := range map[string]nats.MsgHandler{
		groupSubject:                       func(msg *nats.Msg) { g.hear(msg.Data) },
		groupSubject + "." + g.self.Member: func(msg *nats.Msg) { _ = msg.Respond(g.encode(g.self)) }, // The asker tries again.
	} {
		subscription, err := conn.Subscribe(subject, handler)
		if err != nil {
			g.Leave()
			return nil, err
		}
		g.subscriptions = append(g.subscriptions, subscription)
	}
	g.send(g.self)
	return g, nil
}

// Member is this process's name in the leases.
func (g *Group) Member() string { return g.self.Member }

// Peers lists the other members that count as running.
func (g *Group) Peers() []Peer {
	g.mu.Lock()
	defer g.mu.Unlock()
	var peers []Peer
	for _, p := range g.peers {
		if p.silent < deadBeats {
			peers = append(peers, p.Peer)
		}
	}
	return peers
}

// Changed signals that members, markets or leases may have changed.
func (g *Group) Changed() <-chan struct{} { return g.changed }

// announce tells every member, this one too, to look at the markets and leases now.
func (g *Group) announce() {
	news := g.self
	news.News = true
	g.send(news)
	g.signal()
}

// Run sends heartbeats until the context ends.
func (g *Group) Run(ctx context.Context) {
	ticker := time.NewTicker(Beat)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			g.send(g.self)
			g.age()
		}
	}
}

// Leave lets the others take this member's leases at once.
func (g *Group) Leave() {
	for _, subscription := range g.subscriptions {
		_ = subscription.Unsubscribe() // It fails only if the connection has gone, which ends it too.
	}
	g.send(heartbeat{Member: g.self.Member, Leaving: true})
	_ = g.conn.FlushTimeout(Beat) // Failing that, the others will notice the silence.
}

func (g *Group) encode(h heartbeat) []byte {
	if g.report != nil && !h.Leaving {
		h.Report = g.report()
	}
	body, _ := json.Marshal(h) // Strings, booleans and JSON always encode.
	return body
}

func (g *Group) send(h heartbeat) {
	_ = g.conn.Publish(groupSubject, g.encode(h)) // A lost heartbeat is what silence is made of.
}

func (g *Group) signal() {
	select {
	case g.changed <- struct{}{}:
	default:
	}
}

func (g *Group) hear(body []byte) {
	var h heartbeat
	if json.Unmarshal(body, &h) != nil || h.Member == "" || h.Member == g.self.Member {
		return
	}
	g.mu.Lock()
	known := g.peers[h.Member] != nil
	g.peers[h.Member] = &peer{Peer: Peer{Services: h.Services, Report: h.Report, Heard: time.Now()}}
	if h.Leaving {
		g.peers[h.Member].silent = deadBeats
	}
	g.mu.Unlock()
	if !known && !h.Leaving {
		g.send(g.self)
	}
	if !known || h.News || h.Leaving {
		g.signal()
	}
}

func (g *Group) age() {
	connected, reconnects := g.conn.IsConnected(), g.conn.Stats().Reconnects
	g.mu.Lock()
	defer g.mu.Unlock()
	if !connected || reconnects != g.reconnects {
		g.settled = 0
		g.reconnects = reconnects
		return
	}
	g.settled++
	for member, p := range g.peers {
		p.silent++
		if p.silent > 100*deadBeats {
			delete(g.peers, member)
		}
	}
}

// alive reports whether a member counts as running, and asks NATS if there is doubt.
func (g *Group) alive(ctx context.Context, member string) bool {
	if member == g.self.Member {
		return true
	}
	g.mu.Lock()
	if g.peers[member] == nil {
		g.peers[member] = &peer{silent: suspectBeats}
	}
	p := g.peers[member]
	silent, settled := p.silent, g.settled
	g.mu.Unlock()
	if silent < suspectBeats || silent >= deadBeats || settled < suspectBeats {
		return silent < deadBeats
	}

	ctx, cancel := context.WithTimeout(ctx, Beat/5)
	defer cancel()
	reply, err := g.conn.RequestWithContext(ctx, groupSubject+"."+member, nil)
	if err == nil {
		g.hear(reply.Data)
	}
	if !errors.Is(err, nats.ErrNoResponders) {
		return true
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	p.silent = deadBeats
	return false
}

// running returns the members that run a service.
func (g *Group) running(service string) []string {
	members := []string{g.self.Member}
	g.mu.Lock()
	defer g.mu.Unlock()
	for member, p := range g.peers {
		if p.silent < deadBeats && slices.Contains(p.Services, service) {
			members = append(members, member)
		}
	}
	return members
}
