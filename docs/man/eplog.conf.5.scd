eplog.conf(5)

# NAME

eplog.conf - the description of one eplog array

# SYNOPSIS

/etc/eplog/_NAME_.conf

# DESCRIPTION

An INI file that *eplogctl*(8) takes as its argument, and tgt as the LUN's
backing store. It is read whenever the array starts. This page lists the keys;
_configuration.md_ in /usr/share/doc/eplog gives the syntax, and _examples_
there has whole files.

# [array]

*name* = _NAME_
	Required. Up to 63 letters, digits, dots, underscores and hyphens, starting
	with a letter or digit.

*parity* = _M_
	Required. How many devices may fail, 1 to 4.

*size* = _SIZE_
	The size of the LUN, a multiple of 512 bytes. Default: all that fits.

*chunk_size* = _SIZE_
	4KiB (the default), 8KiB, 16KiB, 32KiB or 64KiB.

*spare* = _PERCENT_
	The part of each SSD that is kept for new versions of chunks between parity
	commits, 1% to 90%. Default: 10%.

*scheme* = elastic | mirror
	Under elastic, the default, a small write is on its SSD or in RAM, and reads
	never go to a log device. Under mirror, which needs _M_ + 1 of those, it may
	be only there until the next commit. _planning.md_ says when to pick which.

*parity_shares* = _PERCENT_...
	Each SSD's share of the parity, in the order listed, such as 82 6 6 6. They
	add up to 100, and none may exceed 100 / _M_. Default: even. Leave the line
	as it is when the shares move on after a *replace*.

*dedup* = yes | no
	Whether equal chunks are stored once. Default: no.

The keys above are fixed when the array is created. If one is given later, it
must match the array.

*member_timeout* = _TIME_
	The array goes on without a member that is silent for this long, if parity
	covers it, and otherwise waits. The member rejoins by itself when it answers.
	Only after twelve timeouts is it reported as failed, and does a hot spare
	take over. 100ms to 1h. Default: 5s.

*discard* = yes | no
	Whether freed space is passed down to the SSDs. Default: yes.

*memory_limit* = _SIZE_
	The array keeps within this while it runs, and refuses to open if it cannot.
	Default: 0, which is all the RAM that the machine and the process's control
	group allow, less what the process's other arrays have taken.

*dedup_memory* = _SIZE_
	The most RAM for fingerprints, 4KiB to 16GiB. They get less where
	*memory_limit* or the machine leaves less. Too little only loses savings.
	Default: 256MiB, which remembers 22 million chunks.

*overcommit* = yes | no
	Lets *create* give a deduplicated LUN a *size* above what the SSDs hold.
	Writes then fail when the space runs out. Default: no.

# [ssd] and [log]

*device* = _PATH_
	A member: a block device, or an existing file on a file system with direct
	I/O. Give a line for each, or a pattern. List _M_ + 1 to 32 SSDs, and _M_,
	_M_ + 1 or no log devices. Members are known by their labels, so order
	matters only to *create*.

*spare* = _PATH_
	A hot spare: a blank device that is rebuilt in the place of a lost member of
	its section. It may be given more than once. *eplogctl spare add* writes this
	line, and needs no restart. It may stay after the spare has taken over.

# [commit]

Parity is also committed when space runs low, when a member leaves, on request
and at a clean stop.

*write_count* = _NUMBER_
	Commit after this many writes. 0 means never. Default: 100000.

*idle* = _TIME_
	Commit after this long without a write, up to 8760h. 0 means never.
	Default: 30s.

# [cache]

*mode* = write-through | write-back | buffered
	When a write is acknowledged.

	_write-through_: once it is durable. For hosts that never flush, such as
	VMware ESXi.

	_write-back_ (the default): once it and its log record have reached the
	devices. A crash of tgtd loses nothing; a power cut may lose what was not
	flushed. For Linux and QEMU.

	_buffered_: once it is in RAM, where overwrites merge. It wears the SSDs
	least, but a crash of tgtd may lose what was not flushed, and hosts are not
	told.

*flush* = _full_ | _fast_
	When a flush, a write with FUA or a write in write-through mode is
	acknowledged.

	_full_ (the default): once the SSDs and the log devices have made it durable.
	It survives a power cut together with the loss of any *parity* members.

	_fast_: once the SSDs have. It survives a power cut, or the loss of any
	*parity* members. A crash and the loss of an SSD together can take back the
	flushes of the last 250ms, and *eplogctl status* then says so. It acts as
	_full_ while an SSD is lost. Writes are not absorbed, and *scheme* must be
	_elastic_.

*buffer_size* = _SIZE_
	In buffered mode, writes leave RAM when this much waits. 64KiB to 16MiB,
	which is the default. A crash of tgtd can lose these, and up to 32MiB more
	that are on their way to the devices.

*buffer_age* = _TIME_
	They also leave when the oldest has this age. 1ms to 10s. Default: 3s.

*map_size* = _SIZE_
	RAM for the map's pages, as far as *memory_limit* leaves room. A read whose
	page is not in RAM costs one more read of an SSD. Default: 0, which takes
	what *memory_limit* leaves, or without a limit a quarter of the RAM that is
	left; never more than the whole map.

# [repair]

The pace of a rebuild or scrub, for each member.

*min_rate* = _RATE_
	Kept up however busy the hosts are. Default: 16MiB/s, or *max_rate* if that
	is lower.

*max_rate* = _RATE_
	Never exceeded. Default: 0, which is no cap.

# [events]

*program* = _PATH_
	One executable file, without arguments, to run for each event. See
	_monitoring.md_.

# SEE ALSO

*eplogctl*(8), *targets.conf*(5)
