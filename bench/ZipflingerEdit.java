import com.android.zipflinger.BytesSource;
import com.android.zipflinger.ZipArchive;
import java.nio.file.Files;
import java.nio.file.Path;

/** Arguments: ARCHIVE NAME CONTENT ROUNDS. Replaces a stored entry, and prints each round's milliseconds. */
public class ZipflingerEdit {
  public static void main(String[] args) throws Exception {
    byte[] content = Files.readAllBytes(Path.of(args[2]));
    for (int round = Integer.parseInt(args[3]); round > 0; round--) {
      content[0]++;
      long start = System.nanoTime();
      try (ZipArchive zip = new ZipArchive(Path.of(args[0]))) {
        BytesSource source = new BytesSource(content, args[1], 0);
        source.align(4);
        zip.delete(args[1]);
        zip.add(source);
      }
      System.out.println((System.nanoTime() - start) / 1e6);
    }
  }
}
