// SPDX-License-Identifier: GPL-3.0-or-later
// The file is a count of all packets sent, then a ring of the latest. Everyone who uses it holds a
// shared flock, so that the first can empty it and the last can remove it.
#include "air.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <system_error>

namespace zczvirt {
namespace {

constexpr uint64_t ring_size = 2048; // packets; 32 MB at most

off_t slot(uint64_t number) { return sizeof(uint64_t) + number % ring_size * sizeof(Packet); }

void require(bool succeeded, const std::string& path)
{
    if (!succeeded)
        throw std::system_error(errno, std::generic_category(), path);
}

// Sole use of the file's contents: lockf keeps out other processes, the mutex other threads.
class FileLock
{
public:
    FileLock(int file, const std::string& path) : file_(file)
    {
        while (lockf(file_, F_LOCK, 0) != 0)
            require(errno == EINTR, path);
    }
    ~FileLock() { std::ignore = lockf(file_, F_ULOCK, 0); }

private:
    inline static std::mutex mutex_;
    const std::lock_guard<std::mutex> lock_{ mutex_ };
    const int file_;
};

} // namespace

Air::Air(const std::string& name)
    : path_(std::filesystem::temp_directory_path() /
            ("zczvirt-" + std::to_string(getuid()) + "-" + name))
{
    try {
        join();
    } catch (...) {
        close(file_);
        throw;
    }
}

Air::~Air()
{
    if (flock(file_, LOCK_EX | LOCK_NB) == 0)
        unlink(path_.c_str());
    close(file_);
}

void Air::join()
{
    struct stat status {
    };
    while (status.st_nlink == 0) { // the last user may remove the file just as we open it
        if (file_ >= 0)
            close(file_);
        file_ = open(path_.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
        require(file_ >= 0 && fstat(file_, &status) == 0, path_);
        if (status.st_uid != getuid() || status.st_nlink > 1)
            throw std::runtime_error(path_ + " is not this user's own file; name another air");
        if (flock(file_, LOCK_EX | LOCK_NB) == 0)
            require(ftruncate(file_, 0) == 0, path_);
        require(flock(file_, LOCK_SH) == 0 && fstat(file_, &status) == 0, path_);
    }
}

uint64_t Air::packets_sent() const
{
    uint64_t count = 0; // as which an empty file reads
    require(pread(file_, &count, sizeof count, 0) >= 0, path_);
    return count;
}

void Air::broadcast(const Packet& packet)
{
    const FileLock lock(file_, path_);
    const uint64_t number = packets_sent(), count = number + 1;
    require(pwrite(file_, &packet, sizeof packet, slot(number)) == sizeof packet, path_);
    require(pwrite(file_, &count, sizeof count, 0) == sizeof count, path_);
}

bool Air::listen(Packet& packet)
{
    if (packets_sent() == packets_heard_)
        return false;
    const FileLock lock(file_, path_);
    const uint64_t sent = packets_sent();
    packets_heard_ = std::max(packets_heard_, sent - std::min(sent, ring_size));
    return packets_heard_ < sent &&
           pread(file_, &packet, sizeof packet, slot(packets_heard_++)) == sizeof packet;
}

} // namespace zczvirt
