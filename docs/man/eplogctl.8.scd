eplogctl(8)

# NAME

eplogctl - manage eplog arrays

# SYNOPSIS

*eplogctl* _COMMAND_ [_OPTION_...] _CONFIG_ [_ARGUMENT_...]

# DESCRIPTION

An eplog array is a set of SSDs and log devices that tgt serves as one iSCSI
LUN. _CONFIG_ is its file, described in *eplog.conf*(5), or the name of an array
that *list* shows. A name that two arrays share is refused. One whose file does
not load goes by that file's name, without .conf.

A served array is reached through its control socket. A stopped one is opened
for the length of the command, during which tgtd cannot open it. The exceptions
are *status*, *iostat*, *list*, *names*, *metrics*, *examine*, *scan*, *plan*,
*settle*, *set*, *relist* and *targets-conf*, which hold no device and write to none.

Progress goes to standard error: a bar on a terminal, and a line every ten
seconds elsewhere. *--json* prints the report as JSON, which _cli.md_ describes.

A _DEVICE_ or _OLD_ is a member as *status* lists it, any other path to the same
device, or the last part of its path, such as nvme-A. A new device may have such
a short name if it is in a member's folder. A missing member that no line of
_CONFIG_ is known to stand for is called *missing-ssd* or *missing-log*.

*help* [_COMMAND_]
	Lists the commands, or shows one's options and examples.

# SETTING UP

*plan* *--ssds* _N_ *--parity* _M_ *--ssd-size* _SIZE_ [_OPTION_...] [*--json*]++
*plan* _CONFIG_ [_OPTION_...] [*--json*]
	Prints capacity, memory need, and mean time to data loss beside that of
	conventional RAID, and says if the log devices make it worse. It writes to
	no device. _reliability.md_ describes the models.

	The first form needs no devices, and also takes *--scheme*, *--logs*,
	*--log-size*, *--chunk-size* and *--spare*. The second takes all that from
	the array, served, stopped or not yet created. A drive's size may be written as
	its maker does: 3.84TB counts in thousands, and 3.84T or 3.84TiB in 1024s.

	*--ssd-failure-rate* (1%) and *--log-failure-rate* (the same) are failures a
	year for each hundred devices. *--ssd-rebuild-time* (a full SSD at 100 MB/s)
	and *--log-rebuild-time* (the same) run from a failure to the end of its
	repair. *--write-ratio* is the bytes written to the SSDs for each that
	conventional RAID would write. By default it is the array's measured ratio,
	once it has had enough writes; or else 0.5, or 1 without log devices.

*create* _CONFIG_ [*--dry-run*] [*--force*] [*--json*]
	Makes the array, and prints its size, tolerance and memory need. A device
	that is in use is refused; so is one with a file system, partition table or
	array, unless *--force* is given. A refusal has changed nothing. *--dry-run*
	checks and prints, and writes nothing.

*targets-conf* _CONFIG_ [*--iqn* _NAME_] [*--allow* _WHO_]...
	Prints a block for *targets.conf*(5). _WHO_ is an address, a network such as
	192.0.2.0/24, an initiator's name, or ALL; host names are refused. Unless an address is given,
	127.0.0.1 is admitted. The target's name is by default
	iqn.2026-01.local.eplog: and the array's.

*settle* [_CONFIG_...] [*--timeout* _TIME_] [*--wait-only*]
	Waits until each array has all its listed devices, or all its members that
	are in service, for 30 seconds by default. Then it checks that each would open:
	that it has been created, that its file agrees with the labels, and that there
	is enough memory. *--wait-only* leaves that out, and is run before tgtd starts.
	Without _CONFIG_ it takes those in /etc/eplog.

*destroy* _CONFIG_ [*--yes*]
	Erases the labels of a stopped array, which loses all its data. It does not
	wipe the data itself. Without *--yes* it asks for the array's name.

# LOOKING

*list* [_CONFIG_...] [*--json*]
	A line for each array. Without _CONFIG_: those in /etc/eplog, those that are
	served, and those that failed to open. A stopped array's devices are not
	read.

*names* [_CONFIG_]
	The names of those arrays, or the short names of one's members and spares,
	one a line. The bash completion offers these.

*status* [_CONFIG_] [*--json*]
	The array's state, what is wrong, the command that mends it, progress, and
	each member with its counts of read, write and checksum errors, the bytes
	written to it since it joined, and any uneven share of the parity. If tgtd
	could not open the LUN, it gives the cause. For a stopped array it reads the
	last checkpoint, and after a crash the log. Without _CONFIG_ it reports all
	that *list* shows, and exits with the highest of their codes.

*examine* _DEVICE_ [*--json*]
	Prints the label of any device, also while its array is served.

*scan* [_DEVICE_...] [*--array* _NAME_|_UUID_] [*--json*]
	Reads the labels of the given devices, files and folders of them, or of every
	block device, and prints a config file for each array that it finds. Comments
	name the members that it did not find, found twice, or knows to be replaced.
	Hot spares and settings are in no label.

*iostat* _CONFIG_ [_INTERVAL_ [_COUNT_]] [*--members*] [*--json*]
	Host traffic, bytes written to SSDs and log devices, SSD bytes for each host
	byte, and how full the log is. With _INTERVAL_, in seconds, it prints rates;
	without, totals since the array started. *--members* adds each member's
	traffic, and its mean latency for reads, writes and flushes.

*metrics* [_CONFIG_...] [*--output* _FILE_]
	Prints Prometheus metrics for the arrays that *list* shows, or replaces
	_FILE_ with them atomically.

# PARITY

*commit* _CONFIG_
	Commits the parity of every write so far, and returns when that is done.

*checkpoint* _CONFIG_
	Commits, then writes a full checkpoint, which shortens the next start.

*set* _CONFIG_ _KEY_=_VALUE_... [*--temporary*]
	Changes *idle*, *write_count*, *min_rate* or *max_rate* in _CONFIG_, and at
	once in the array if that is served, even in the middle of a rebuild or scrub.
	*--temporary* changes only the served array.

# REPAIRING

*scrub*, *replace* and *online* return when they are done, or with *--no-wait*
once they have begun. Interrupting one stops only the waiting: the work goes on
in a served array, and resumes at a stopped array's next start.

*scrub* _CONFIG_ | *--all* [*--no-wait* | *--stop*] [*--json*]
	Checks all live data, parity, log and metadata, and repairs what it can.
	*--all* scrubs each served array in turn, and names the stopped ones, which
	it leaves alone. A server that cannot be reached is an error. *--stop* gives
	up the scrub under way; the next one starts from the beginning.

*replace* _CONFIG_ _OLD_ [_NEW_] [*--force*] [*--no-wait*]
	Rebuilds the member _OLD_ on _NEW_, by default the device now at _OLD_'s
	path, and updates _CONFIG_. _NEW_ must be blank or a former member, unless
	*--force* is given.

*offline* _CONFIG_ _DEVICE_
	Takes a member out of service, unless the array cannot do without it.

*online* _CONFIG_ _DEVICE_ [*--no-wait*]
	Brings a member back, and rebuilds it.

*spare* *add* _CONFIG_ _DEVICE_ [*--log*] [*--force*]
	Adds a hot spare for the SSDs, or for the log devices, and lists it in
	_CONFIG_. It must be large enough, and blank or a former member; *--force*
	erases it. If a member is lost already, it takes over at once.

*spare* *remove* _CONFIG_ _DEVICE_
	Removes a spare that has not taken over, from the array and from _CONFIG_.

*relist* _CONFIG_
	Makes _CONFIG_ list the members as they are: a spare that has taken over
	becomes a *device*, and a member that it lacks is added. While every member is
	in service, the lines of former ones are commented out.

*wait* _CONFIG_
	Shows the progress of a rebuild or scrub, and returns when none is left.

*clear* _CONFIG_
	Zeroes the error counts, and forgets a failure to open. A faulted array is
	started afresh from its devices.

# RESCUING

*export* _CONFIG_ _IMAGE_ [*--force*] [*--accept-data-loss*] [*--json*]
	Copies a stopped array, degraded or not, to a sparse raw image that only its
	owner can read. It writes to no member. Ranges beyond repair are listed, and
	left as zeros. *--force* overwrites an existing _IMAGE_, but never a member.

*rescue* _CONFIG_ *--accept-data-loss*
	Makes a stopped array start although a part of its log is gone for good.
	This can undo writes that hosts had flushed, and cannot be taken back.
	*export* with the same flag shows the outcome without changing the array.

# KEY-VALUE STORE

An array may hold a store instead of a LUN; see _key-value.md_. Each command
opens it, reads all its pairs, and makes its change durable. A _KEY_ has 1 to
255 bytes; with *--hex-key* it is written in hexadecimal. Put *--* before a
_KEY_ or _VALUE_ that starts with a dash.

*kv* *set* _CONFIG_ _KEY_ [_VALUE_]
	Adds or replaces a pair. Without _VALUE_ it takes all of standard input, up
	to 16 MiB. An empty array becomes a store for good; one that holds a LUN's
	data is refused.

*kv* *update* _CONFIG_ _KEY_ [_VALUE_]
	The same, for a key that must exist.

*kv* *get* _CONFIG_ _KEY_
	Writes the value to standard output as it is, with no newline added.

*kv* *delete* _CONFIG_ _KEY_
	Deletes the pair, and frees its space.

*kv* *info* _CONFIG_ [*--json*]
	Prints the number of keys, the space in use, and the longest value allowed.

*kv* *repair* _CONFIG_ *--accept-data-loss* [*--json*]
	Erases the pairs that are damaged beyond repair. Until then, such a store
	takes no changes. A key may get back the value that it had before a change
	that a crash cut short.

# EXIT STATUS

*0*
	Done. For *status*: the array is online and has lost no data.

*1*
	The command failed, or refused a value.

*2*
	The command line has an unknown, missing or surplus word.

*3*
	From *status*: no data is lost, but the array is degraded or starting, its
	LUN failed to open, or its config file would fail at the next start. From
	*settle*: devices are still missing. From *scan*: a member was not found, or
	found twice.

*4*
	From *status*: the array is faulted, or has data beyond repair. From
	*scrub*, *replace*, *online*, *wait* and *export*: the work is done, but
	some data is beyond repair. From *kv*: the store has pairs beyond repair,
	and they kept it from its job.

*5*
	From *kv*: there is no such key.

# ENVIRONMENT

*EPLOG_RUN_DIR*
	The folder of control sockets, instead of /run/eplog. It must be the same
	for tgtd and eplogctl.

*EPLOG_CONFIG_DIR*
	The folder of config files, instead of /etc/eplog. Their names end in .conf.

*EPLOG_TARGETS_CONF*
	Where *status* looks for an array's target, instead of /etc/tgt/targets.conf.

# SEE ALSO

*eplog.conf*(5), *tgt-admin*(8), *tgtadm*(8), and the manual in
/usr/share/doc/eplog, whose _operations.md_ has runbooks.
