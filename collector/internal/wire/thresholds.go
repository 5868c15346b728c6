package wire

import "time"

// The thresholds by which a reply is told from a copy or a late one. None rests on real traffic yet: they come from
// the vendors' reply times and from the fault tests on a simulated line.

// How long things are remembered.
const (
	// LateWindow is how long a missing reply, or a copy of a reply, may still turn up.
	// It allows for a gateway that holds a reply for 5 s. More would cost more, as each lost reply blocks reads so long.
	LateWindow = 5500 * time.Millisecond
	// recentTimeout is how long after a timeout a repeated value is read again: the late reply can come for one
	// LateWindow, and a copy of it for another.
	recentTimeout = 2 * LateWindow
	// faultMemory is how long a single fault makes a line suspect. Once may be chance, and suspicion costs extra reads.
	faultMemory = time.Minute
	// repeatedFaultMemory replaces it after a second fault, which shows a lasting cause such as a bad repeater.
	repeatedFaultMemory = 10 * time.Minute
)

// What counts as a usual reply time.
const (
	// enoughReplies of one shape are likely to include a fast and a slow one. Before that, the limits are generous.
	enoughReplies = 16
	// adapterJitter is what a USB adapter adds now and then: its latency timer is commonly 16 ms.
	adapterJitter = 20 * time.Millisecond
	// timerSlack is how late our own timers fire.
	timerSlack = 2 * time.Millisecond
	// A reply is early below earlyPercent of the fastest time. A device needs about the same time for the same read,
	// so one that is much faster was probably on its way before the request.
	earlyPercent = 80
	// A reply is late once it exceeds the slowest time by one part in lateParts, and by adapterJitter.
	// The margin is wide, since a late reply costs a second read.
	lateParts = 8
	// After a possible copy we listen for the slowest time and one part in dueParts.
	// The margin is narrow, since on a line with duplicates each unchanged read pays it.
	dueParts = 32
	// firstRepliesMargin replaces that until there are enoughReplies, when the slowest time is not yet known.
	firstRepliesMargin = 3 * adapterJitter
)

// How fast a learned time is forgotten: each new sample moves it by one part in so many.
const (
	// slowestDecay spans about twice enoughReplies, so that a slow reply now and then keeps counting as usual.
	slowestDecay = 32
	// With duplicates, many of the measured times are those of copies, which come early and would pull it down.
	slowestDecayWithDuplicates = 256
	// The fastest time and a copy's delay are set by rare samples, so they have to outlast many ordinary ones.
	fastestDecay, copyDelayDecay = 64, 64
	// A timeout that is too long only wastes bus time, so it follows a link that has become fast sooner.
	timeoutDecay = 16
	// A gateway's wait is a setting and hardly varies, so a few samples are enough.
	gatewayWaitDecay = 4
)

// Margins on learned times, in percent.
const (
	// A copy's delay and a gateway's wait vary little, so a quarter more covers them.
	copyDelayPercent, gatewayWaitPercent = 125, 125
	// A timeout allows half as much again as a reply took, as it does with the reply times in a map.
	timeoutPercent = 150
)

const (
	// unknownDelay is allowed for a link until a reply has come over it. Mobile and radio links take up to 800 ms.
	unknownDelay = 1200 * time.Millisecond
	// longestDelay is the most that is learned. A timeout adds it twice, and that must stay within LateWindow.
	longestDelay = 2500 * time.Millisecond
)

func percent(d time.Duration, share int) time.Duration { return d * time.Duration(share) / 100 }
