"""The notation of docs/format.md."""


class Refused(Exception):
    """The bytes break a rule of the format."""


def require(condition, rule):
    if not condition:
        raise Refused(rule)


class Reader:
    def __init__(self, data):
        self.data, self.at = data, 0

    def more(self):
        return self.at < len(self.data)

    def end(self):
        require(not self.more(), "bytes are left over")

    def take(self, count):
        require(self.at + count <= len(self.data), "bytes are missing")
        self.at += count
        return self.data[self.at - count:self.at]

    def rest(self):
        return self.take(len(self.data) - self.at)

    def number(self, size, signed=False):
        return int.from_bytes(self.take(size), "big", signed=signed)

    def varint(self):
        value = 0
        for shift in range(0, 70, 7):
            byte = self.number(1)
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                require(value < 2**64 and (byte or not shift), "a varint has its shortest form")
                return value
        raise Refused("a varint has at most 64 bits")

    def string(self):
        return self.take(self.varint())

    def sized(self):
        return self.take(self.number(4))

    def digests(self, count):
        return [self.take(32) for _ in range(count)]

    def block_set(self):
        blocks, at = [], 0
        for index in range(self.varint()):
            skip, length = self.varint(), self.varint()
            require(length and (skip or not index), "only the first skip of a set may be 0")
            blocks += range(at + skip, at + skip + length)
            at += skip + length
        return blocks


def sections(data, order):
    """Maps each tag that is present to a reader of its body."""
    reader, found, allowed = Reader(data), {}, order.split()
    while reader.more():
        tag, body = reader.take(4).decode("latin-1"), reader.sized()
        require(tag in allowed, f"section {tag} is unknown, repeated or out of order")
        require(body, f"section {tag} is empty")
        allowed = allowed[allowed.index(tag) + 1:]
        found[tag] = Reader(body)
    return found
