package simulator

import (
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

// Habits are what a gateway, a device on the network or the link to them does all the time. The zero value is none.
type Habits struct {
	// Each reply is delayed by RoundTrip, and by up to Jitter more. Their order is kept.
	RoundTrip, Jitter time.Duration
	// InPieces is the share of replies, from 0 to 1, that are cut in two at a random place, with 10 ms between.
	InPieces float64
	Seed     uint64

	// WarmUp is how long a new connection ignores requests.
	WarmUp time.Duration
	// Greeting is sent on each new connection, like a gateway's registration packet.
	Greeting        string
	CloseAfterReply bool
	CloseWhenIdle   time.Duration
	// OneSlot closes a new connection while another is open.
	OneSlot bool
	// SharesReplies makes a transparent gateway send each reply to all its clients.
	SharesReplies bool

	// Relabels makes a Modbus TCP gateway answer the waiting request with whatever frame its line delivers first.
	// A frame that comes while no request waits is dropped.
	Relabels bool
	// ZeroTransaction puts 0 in each reply's transaction id, and LengthError is added to its length field.
	ZeroTransaction bool
	LengthError     int
	// ReplyUnit, if not nil, is the unit id in each Modbus TCP reply.
	ReplyUnit *uint8
}

const pauseBetweenPieces = 10 * time.Millisecond

// habitConn is a connection with buffers both ways, as a socket has, and with the line's habits.
type habitConn struct {
	io.ReadWriteCloser
	habits   Habits
	incoming chan []byte
	unread   []byte
	outgoing chan timedBytes
	closed   chan struct{}
	close    func() error

	mu     sync.Mutex
	random *rand.Rand
	idle   *time.Timer
}

type timedBytes struct {
	bytes []byte
	due   time.Time
	last  bool
}

// withHabits returns conn itself if the line has none.
func (l *Line) withHabits(conn io.ReadWriteCloser) io.ReadWriteCloser {
	if _, done := conn.(*habitConn); done || l.options.Habits == (Habits{}) {
		return conn
	}
	return l.newHabitConn(conn)
}

func (l *Line) newHabitConn(conn io.ReadWriteCloser) *habitConn {
	const queue = 256
	h := l.options.Habits
	c := &habitConn{
		ReadWriteCloser: conn, habits: h, random: rand.New(rand.NewPCG(h.Seed, l.accepted.Add(1))),
		incoming: make(chan []byte, queue), outgoing: make(chan timedBytes, queue), closed: make(chan struct{}),
	}
	c.close = sync.OnceValue(func() error {
		l.slots.Add(-1)
		close(c.closed)
		return conn.Close()
	})
	if l.slots.Add(1) > 1 && h.OneSlot {
		_ = c.Close()
	}
	if h.CloseWhenIdle > 0 {
		c.idle = time.AfterFunc(h.CloseWhenIdle, func() { _ = c.Close() })
	}
	if h.Greeting != "" {
		c.outgoing <- timedBytes{bytes: []byte(h.Greeting)}
	}
	go c.receive(time.Now().Add(h.WarmUp))
	go c.transmit()
	return c
}

func (c *habitConn) Close() error { return c.close() }

func (c *habitConn) receive(warmAt time.Time) {
	defer func() { _ = c.Close() }()
	for chunk := make([]byte, 512); ; {
		n, err := c.ReadWriteCloser.Read(chunk)
		if err != nil {
			return
		}
		c.resetIdleTimer()
		if !time.Now().Before(warmAt) {
			offer(c.incoming, slices.Clone(chunk[:n]))
		}
	}
}

func (c *habitConn) transmit() {
	for {
		select {
		case out := <-c.outgoing:
			sleepUntil(out.due, c.closed)
			_, _ = c.ReadWriteCloser.Write(out.bytes) // The next read reports a broken connection.
			c.resetIdleTimer()
			if out.last {
				_ = c.Close()
			}
		case <-c.closed:
			return
		}
	}
}

func (c *habitConn) resetIdleTimer() {
	if c.idle != nil {
		c.idle.Reset(c.habits.CloseWhenIdle)
	}
}

func (c *habitConn) Read(data []byte) (int, error) {
	if len(c.unread) == 0 {
		select {
		case c.unread = <-c.incoming:
		case <-c.closed:
			return 0, io.EOF
		}
	}
	n := copy(data, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

func (c *habitConn) Write(frame []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	h := c.habits
	out := timedBytes{
		slices.Clone(frame), time.Now().Add(h.RoundTrip + time.Duration(c.random.Float64()*float64(h.Jitter))),
		h.CloseAfterReply,
	}
	if c.random.Float64() < h.InPieces && len(frame) > 1 {
		cut := 1 + c.random.IntN(len(frame)-1)
		offer(c.outgoing, timedBytes{bytes: out.bytes[:cut], due: out.due})
		out.bytes, out.due = out.bytes[cut:], out.due.Add(pauseBetweenPieces)
	}
	offer(c.outgoing, out)
	return len(frame), nil
}

// offer drops what does not fit, as a buffer that overflows does.
func offer[T any](queue chan<- T, item T) {
	select {
	case queue <- item:
	default:
	}
}

// spoilHeader changes a Modbus TCP reply as the habits say.
func (h Habits) spoilHeader(frame []byte) {
	if h.ZeroTransaction {
		frame[0], frame[1] = 0, 0
	}
	frame[5] += byte(h.LengthError)
	if h.ReplyUnit != nil {
		frame[6] = *h.ReplyUnit
	}
}

// relabeller gives the id of the request that waits to the first frame that comes.
type relabeller struct {
	mu      sync.Mutex
	waiting []byte
}

func (r *relabeller) await(request []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.waiting = slices.Clone(request[:2])
}

// label returns nil if no request waits.
func (r *relabeller) label(frame []byte) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.waiting == nil {
		return nil
	}
	frame, r.waiting = slices.Concat(r.waiting, frame[2:]), nil
	return frame
}
