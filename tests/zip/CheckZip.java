import java.io.*;
import java.util.*;
import java.util.zip.*;

/** Reads each archive by its directory and top down, and prints its number of entries if the two agree. */
public class CheckZip {
  static final byte[] BUFFER = new byte[8192];

  public static void main(String[] paths) throws IOException {
    for (String path : paths) {
      Map<String, Long> byDirectory = new HashMap<>(), topDown = new HashMap<>();
      try (ZipFile zip = new ZipFile(path)) {
        for (ZipEntry entry : Collections.list(zip.entries())) {
          try (InputStream content = zip.getInputStream(entry)) {
            byDirectory.put(entry.getName(), crcOf(content));
          }
        }
      }
      try (ZipInputStream zip = new ZipInputStream(new BufferedInputStream(new FileInputStream(path)))) {
        for (ZipEntry entry; (entry = zip.getNextEntry()) != null; ) {
          if (!entry.getName().isEmpty()) topDown.put(entry.getName(), crcOf(zip));
        }
      }
      if (!byDirectory.equals(topDown)) throw new IOException(path + ": the two readers disagree");
      System.out.println(byDirectory.size());
    }
  }

  static long crcOf(InputStream content) throws IOException {
    CheckedInputStream checked = new CheckedInputStream(content, new CRC32());
    while (checked.read(BUFFER) >= 0) continue;
    return checked.getChecksum().getValue();
  }
}
